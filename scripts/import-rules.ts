/** What a folder of `src` may import beside itself and the foundation below it, each with why. */
export type Edges = Record<string, string>;

export interface Rules {
  /** Lowest first. Each may import those before it, and every other folder may import them all. */
  foundation: string[];
  /** Folders that get no further than this folder of the foundation, since they must not reach the network. */
  pure: { folders: string[]; upTo: string };
  folders: Record<string, Edges>;
  /** Imports anything, and is imported by nothing. */
  top: string;
}

export const RULES: Rules = {
  foundation: ["runtime", "api", "store", "pki", "net", "kube"],
  pure: { folders: ["routing", "caddy", "ingress", "manifests", "importers", "index.ts"], upTo: "pki" },
  folders: {
    "index.ts": {},
    routing: {},
    caddy: { routing: "renders the sites that routing resolves" },
    fleet: { caddy: "pushes what is rendered", routing: "writes the status of what was resolved" },
    acme: {},
    auth: {},
    automatic: { routing: "makes the Certificates that a host's resolution finds missing" },
    backup: {},
    certificates: { acme: "is its protocol client", dns: "holds the providers and look-ups of DNS-01" },
    discovery: { ingress: "is the conversion that it shares with `charon import`" },
    dns: {},
    doctor: {},
    importers: { ingress: "is the conversion that it shares with discovery" },
    ingress: {},
    local: {},
    manifests: { routing: "resolves files as the operator would", caddy: "renders them likewise" },
    notifications: {},
    security: {},
    uptime: {},
    web: { auth: "is what the sign-in pages drive", routing: "tells which host, route and certificate a URL meets" },
  },
  top: "cli",
};
