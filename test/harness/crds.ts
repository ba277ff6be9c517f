import { vi } from "vitest";

/** Waits until the API server serves these CRDs. `kubectl wait` fails at once on a CRD that has no conditions yet. */
export async function established({ client }, ...names) {
  const isEstablished = async (name) => {
    const { status } = await client.request("GET", `/apis/apiextensions.k8s.io/v1/customresourcedefinitions/${name}`);
    return status.conditions?.some(({ type, status }) => type === "Established" && status === "True");
  };
  for (const name of names) await vi.waitUntil(() => isEstablished(name), 30_000);
}

export const CRDS = {
  apiVersion: "apiextensions.k8s.io/v1",
  kind: "CustomResourceDefinition",
  plural: "customresourcedefinitions",
  namespaced: false,
};
