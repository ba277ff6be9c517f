import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { SECRETS, secretData } from "../src/api/core.ts";
import type { Kind, Resource } from "../src/api/kind.ts";
import type { KubeObject, ResourceType } from "../src/api/object.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { findCondition } from "../src/api/status.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import type { KubeClient } from "../src/platform/kube/client.ts";
import { Informer } from "../src/platform/kube/informer.ts";
import { currentAuthority, issueLeaf, type Pem } from "../src/platform/pki/authority.ts";
import { Store } from "../src/platform/store/store.ts";
import { viewOf } from "../src/platform/store/view.ts";
import { INGRESSES } from "../src/sources/ingress/ingress.ts";
import { EDITION_HEADER } from "./app.ts";
import { domainOf, type Edit, type HostShape, type KeyPairState, type ListShape } from "./edits.ts";
import { ingressAnnotations, ingressSpec } from "./ingress.ts";
import { Ledger, type Version } from "./ledger.ts";
import { insist } from "./patience.ts";

export const NAMESPACE = "chaos";
/** The host, Certificate and Secret whose key pair is edited. */
export const CUSTOM = "custom";

interface Options {
  client: KubeClient;
  appUrl: string;
  health: Map<string, boolean>;
  /** Signs the custom key pairs. */
  authority: Pem;
  signal: AbortSignal;
}

export function customAuthority(): Promise<Pem> {
  return currentAuthority("Chaos CA", undefined, viewOf(new Store(), Date.now));
}

/** A change of annotations leaves an object's generation as it is, so an Ingress's edition stands in for it. */
function ingressStamp({ name, edition }: Version<HostShape>): { uid: string; generation: number } {
  return { uid: `Ingress ${name}`, generation: edition };
}

/** Makes edits as a user would, however often it has to try, and keeps the ledgers of what is in force. */
export class Editor {
  readonly hosts = new Ledger<HostShape>();
  readonly lists = new Ledger<ListShape>();
  /** The names of the Ingresses that exist. Their versions are in `hosts`. */
  readonly ingresses = new Set<string>();
  keyPair: KeyPairState = "deleted";
  edits = 0;
  readonly #options: Options;

  constructor(options: Options) {
    this.#options = options;
    this.#followStatus(PROXY_HOSTS, this.hosts);
    this.#followStatus(ACCESS_LISTS, this.lists);
  }

  async apply(edit: Edit): Promise<void> {
    if (edit.type === "host")
      await (edit.shape ? this.host(edit.name, edit.shape) : this.#drop(PROXY_HOSTS, edit.name));
    if (edit.type === "ingress") await (edit.shape ? this.host(edit.name, edit.shape) : this.#dropIngress(edit.name));
    if (edit.type === "list")
      await (edit.shape ? this.#list(edit.name, edit.shape) : this.#drop(ACCESS_LISTS, edit.name));
    if (edit.type === "key pair") await this.#keyPair(edit.state);
    if (edit.type === "monitor") await this.#monitor(edit.name, edit.up);
    this.edits++;
  }

  async host(name: string, shape: HostShape): Promise<Version<HostShape>> {
    const version = this.hosts.begin(name, shape, Date.now());
    if (shape.isIngress) return this.#ingress(version);
    const { domains, enabled, login, lists: accessLists, service, issuer } = shape;
    const headers = { response: { set: { [EDITION_HEADER]: String(version.edition) } } };
    const [upstream, tls] = [{ service }, { force: false, issuer }];
    const spec = { domains, enabled, login, accessLists, upstream, tls, headers, monitor: false };
    this.hosts.written(version, (await this.put(PROXY_HOSTS, name, { spec })).metadata, Date.now());
    return version;
  }

  /** An Ingress has no status that acknowledges a version. Call this when every proxy was seen to serve it. */
  ingressServed(version: Version<HostShape>): void {
    this.hosts.acknowledge(ingressStamp(version), Date.now());
  }

  /** Creates or replaces. The version that was read is a precondition, so a try that was given up cannot land later. */
  put(type: ResourceType, name: string, fields: object, annotations?: Record<string, string>): Promise<KubeObject> {
    const { client } = this.#options;
    const metadata = { namespace: NAMESPACE, name };
    return insist(async () => {
      const stored = await client.get(type, metadata);
      if (!stored) return client.create(type, { metadata: { ...metadata, annotations }, ...fields });
      const annotated = { ...stored.metadata, annotations: annotations ?? stored.metadata.annotations };
      return client.replace(type, { ...stored, metadata: annotated, ...fields });
    });
  }

  async #ingress(version: Version<HostShape>): Promise<Version<HostShape>> {
    const { name, shape, edition } = version;
    const spec = ingressSpec(shape.domains, shape.service);
    await this.put(INGRESSES, name, { spec }, ingressAnnotations(shape, edition));
    this.ingresses.add(name);
    this.hosts.written(version, ingressStamp(version), Date.now());
    return version;
  }

  async #dropIngress(name: string): Promise<void> {
    await this.#drop(INGRESSES, name);
    this.ingresses.delete(name);
  }

  #drop(type: ResourceType, name: string): Promise<void> {
    return insist(() => this.#options.client.delete(type, { namespace: NAMESPACE, name }));
  }

  async #list(name: string, shape: ListShape): Promise<void> {
    const version = this.lists.begin(name, shape, Date.now());
    const spec = { allow: shape.allow && { addresses: shape.allow }, deny: { addresses: shape.deny } };
    this.lists.written(version, (await this.put(ACCESS_LISTS, name, { spec })).metadata, Date.now());
  }

  async #keyPair(state: KeyPairState): Promise<void> {
    this.keyPair = state;
    if (state === "deleted") return this.#drop(SECRETS, CUSTOM);
    const { authority } = this.#options;
    const leaf = await issueLeaf(authority, { names: [domainOf(CUSTOM)], keyType: "ECDSA256" });
    const key = { good: leaf.key, mismatched: authority.key, garbage: "not a key" }[state];
    await this.put(SECRETS, CUSTOM, { data: secretData({ "tls.crt": leaf.certificate, "tls.key": key }) });
  }

  async #monitor(name: string, up: boolean): Promise<void> {
    const { health, appUrl } = this.#options;
    const isNew = !health.has(name);
    health.set(name, up);
    const spec = { url: `${appUrl}/health/${name}`, interval: "1s", failureThreshold: 1 };
    if (isNew) await this.put(UPTIME_MONITORS, name, { spec });
  }

  #followStatus(kind: Kind, ledger: Ledger<unknown>): void {
    const { client, signal } = this.#options;
    function onPut({ metadata: { uid }, status }: Resource): void {
      // A disabled host is never Programmed, and a list has only Ready.
      if (["Programmed", "Ready"].some((type) => findCondition(status, type)?.status === "True"))
        ledger.acknowledge({ uid, generation: status?.observedGeneration }, Date.now());
    }
    void new Informer(client, kind, { selection: { namespace: NAMESPACE }, onPut, onDelete: () => {} }).run(signal);
  }
}
