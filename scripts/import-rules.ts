/** The siblings that a part may import, each with the reason. */
export type Edges = Record<string, string>;

export interface Rules {
  /** The folders of `src`, lowest first. Each may import those before it. */
  layers: string[];
  /** The layers that are divided into parts. A part imports only the siblings that are listed for it. */
  parts: Record<string, Record<string, Edges>>;
  /** The folders in `pure` must not import those in `io`, so that they work on files as they do on a cluster. */
  pure: string[];
  io: string[];
}

const SOURCE = "resolves gates and upstreams as every source does";
const JOINED = "is one of the sources that it joins";

export const RULES: Rules = {
  layers: ["runtime", "api", "platform", "model", "local", "sources", "dataplane", "features", "operator", "cli"],
  parts: {
    platform: {
      store: {},
      pki: { store: "reads key pairs from Secrets" },
      net: {},
      kube: { store: "fills it from the API server" },
    },
    sources: {
      certificate: {},
      rules: { certificate: "lets a source describe its host's TLS" },
      "proxy-host": { rules: SOURCE },
      ingress: { rules: SOURCE },
      service: { rules: SOURCE },
      hosts: {
        rules: "asks each source through one interface",
        certificate: "chooses a host's certificates",
        "proxy-host": JOINED,
        ingress: JOINED,
        service: JOINED,
      },
    },
    dataplane: {
      caddy: {},
      explain: { plan: "plans the host that a request meets", caddy: "asks the table of gates" },
      plan: { caddy: "renders the hosts that it plans" },
      fleet: { plan: "pushes the planned rows" },
    },
    features: {
      automatic: {},
      certificates: {},
      discovery: {},
      notifications: {},
      portal: { uptime: "shows monitors' targets and history" },
      security: {},
      uptime: {},
    },
  },
  pure: [
    "model",
    "sources",
    "dataplane/caddy",
    "dataplane/explain",
    "dataplane/plan",
    "cli/importers",
    "cli/manifests",
  ],
  io: ["platform/kube", "platform/net", "dataplane/fleet", "local", "operator"],
};
