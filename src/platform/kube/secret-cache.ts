import { SECRETS, type Secret } from "../../api/core.ts";
import type { DataKind } from "./data-cache.ts";
import { slimSecret } from "./slim.ts";

/** Large or sensitive, and never ours to read: the API server does not even send their metadata. */
const UNRELATED_TYPES = ["helm.sh/release.v1", "kubernetes.io/service-account-token"];

export const SECRET_DATA: DataKind<Secret> = {
  collection: SECRETS,
  fieldSelector: UNRELATED_TYPES.map((type) => `type!=${type}`).join(","),
  slim: (secret) => (UNRELATED_TYPES.includes(secret.type ?? "") ? undefined : slimSecret(secret)),
  isOptional: false,
};
