import { z } from "zod";
import { parseJson } from "../runtime/json.ts";
import { type Secret, secretText } from "./core.ts";
import { duration } from "./fields.ts";

const breakGlass = z.object({
  id: z.string(),
  until: z.iso.datetime(),
  /** The ProxyHosts that it covers, each as `namespace/name`. An empty list covers all hosts. */
  hosts: z.array(z.string()),
  actor: z.string(),
  reason: z.string(),
});

/**
 * A break-glass lifts hosts' protections for a while. It is stored in one of the operator's Secrets, so that no GitOps
 * tool reverts it.
 */
export type BreakGlass = z.output<typeof breakGlass>;

/** The latest break-glass, even if it has ended. A Secret that cannot be parsed counts as no break-glass. */
export function breakGlassIn(secret: Secret | undefined): BreakGlass | undefined {
  // The key is named "suspension" because released operators read and write it under that name.
  return breakGlass.safeParse(parseJson(secretText(secret, "suspension") ?? "")).data;
}

export const EMERGENCY_PATH = "/api/v1/emergency/security-reset";

export const emergencyRequest = z.strictObject({
  for: duration.default("30m"),
  hosts: z.array(z.string()).max(100).default([]),
  reason: z.string().max(200).default(""),
});

/** The key of the Secret that holds an install's break-glass. */
export function breakGlassSecretOf(install: { namespace: string; name: string }): string {
  return `${install.namespace}/${install.name}-break-glass`;
}
