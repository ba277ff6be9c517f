import { randomBytes, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { NAMESPACES, SECRETS, SERVICES, type Secret, type Service, secretData } from "../../src/api/core.ts";
import type { Resource } from "../../src/api/kind.ts";
import type { KubeObject, ResourceType } from "../../src/api/object.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { findCondition } from "../../src/api/status.ts";
import { hasStatus, type KubeClient } from "../../src/platform/kube/client.ts";
import { valuesOf } from "../../src/platform/kube/own-secret.ts";
import { issueLeaf } from "../../src/platform/pki/authority.ts";
import type { Store } from "../../src/platform/store/store.ts";
import { INGRESSES } from "../../src/sources/ingress/ingress.ts";
import { customAuthority } from "../editor.ts";
import { STEADY_DOMAINS } from "../edits.ts";
import { insist, until } from "../patience.ts";
import { CLAIMED, claims, FORGED, type Manifest, objectsAtTheLimits, oversizedHosts } from "./objects.ts";

const NAMESPACE = "hostile";
const UNRELATED = "unrelated";
const UNRELATED_BYTES = 900 * 1_024;

/** What the hostile tenant's app answers. */
export const HOSTILE_ANSWER = "the hostile app";

/** A second namespace, whose owner writes whatever the API server accepts. Its objects stay until it writes them anew. */
export class HostileTenant {
  readonly #app = createServer({ keepAliveTimeout: 0 }, (_, response) => response.end(HOSTILE_ANSWER));
  readonly #client: KubeClient;
  #secretsToMake: number;
  #forgedSerial = "";

  /** `secrets` is how many large Secrets it makes, which no resource names. */
  constructor(client: KubeClient, secrets: number) {
    this.#client = client;
    this.#secretsToMake = secrets;
  }

  async start(): Promise<void> {
    await this.#client.create(NAMESPACES, { metadata: { name: NAMESPACE } });
    const service = { metadata: { namespace: NAMESPACE, name: "app" }, spec: { ports: [{ port: 8080 }] } };
    const { spec } = await this.#client.create<Service>(SERVICES, service);
    await once(this.#app.listen(8080, spec.clusterIP), "listening");
    const { certificate, key } = await issueLeaf(await customAuthority(), {
      names: STEADY_DOMAINS,
      keyType: "ECDSA256",
    });
    this.#forgedSerial = new X509Certificate(certificate).serialNumber;
    await this.#create(SECRETS, { name: FORGED }, { data: secretData({ "tls.crt": certificate, "tls.key": key }) });
  }

  stop(): void {
    this.#app.close();
    this.#app.closeAllConnections();
  }

  /** The Secrets are made only once, since etcd would keep every earlier version of them until it is compacted. */
  async writeObjectsAtTheLimits(): Promise<void> {
    for (; this.#secretsToMake > 0; this.#secretsToMake--) {
      const metadata = { name: `${UNRELATED}${this.#secretsToMake}`, labels: { [UNRELATED]: "true" } };
      await this.#create(SECRETS, metadata, { data: { blob: randomBytes(UNRELATED_BYTES).toString("base64") } });
    }
    await this.#write(objectsAtTheLimits());
  }

  writeClaims(): Promise<void> {
    return this.#write(claims());
  }

  /** Oversized hosts that are neither served nor Stalled by a limit. */
  undecidedHosts(store: Store): string[] {
    return oversizedHosts().flatMap(({ name }) => {
      const host = store.get(PROXY_HOSTS, `${NAMESPACE}/${name}`);
      const [ready, stalled] = ["Ready", "Stalled"].map((type) => findCondition(host?.status, type));
      if (!host || ready?.status === "True" || stalled?.reason === "LimitExceeded") return [];
      return `the oversized ProxyHost ${name} is neither Ready nor Stalled by a limit: ${JSON.stringify(ready)}`;
    });
  }

  /** Its Secrets that hold a certificate for one of the other tenant's names, but for the one that it signed itself. */
  async stolenKeys(): Promise<string[]> {
    const selection = { namespace: NAMESPACE, labelSelector: `!${UNRELATED}` };
    const secrets = await insist(() => this.#client.list<Secret>(SECRETS, selection));
    return secrets.flatMap((secret) => {
      const pem = valuesOf(secret)?.["tls.crt"];
      const leaf = pem ? new X509Certificate(pem) : undefined;
      if (!leaf || leaf.serialNumber === this.#forgedSerial) return [];
      const domains = CLAIMED.filter((domain) => leaf.checkHost(domain));
      if (domains.length === 0) return [];
      return `stolen key: Secret ${NAMESPACE}/${secret.metadata.name} is for ${domains}, from ${leaf.issuer}`;
    });
  }

  /** Deletes each object and creates it again, then waits until the operator has looked at each of Charon's kinds. */
  async #write(manifests: Manifest[]): Promise<void> {
    for (const { type, name, spec } of manifests) {
      await insist(() => this.#client.delete(type, { namespace: NAMESPACE, name }));
      await this.#create(type, { name }, { spec });
    }
    for (const { type, name } of manifests.filter(({ type }) => type !== INGRESSES)) {
      await until(`the hostile ${type.kind} ${name} has a status`, async () => {
        const object = await this.#client.get<Resource>(type, { namespace: NAMESPACE, name });
        return object !== undefined && object.status?.observedGeneration === object.metadata.generation;
      });
    }
  }

  async #create(type: ResourceType, metadata: KubeObject["metadata"], fields: object): Promise<void> {
    await insist(() =>
      this.#client.create(type, { metadata: { ...metadata, namespace: NAMESPACE }, ...fields }).catch((error) => {
        // An earlier try has landed, though its answer was lost.
        if (!hasStatus(error, 409)) throw error;
      }),
    );
  }
}
