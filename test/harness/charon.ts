import { afterAll, beforeAll, expect, vi } from "vitest";
import { NAMESPACES, SECRETS, SERVICES, secretData } from "../../src/api/core.ts";
import { KINDS } from "../../src/api/kinds.ts";
import { findCondition } from "../../src/api/status.ts";
import { startCluster } from "../../src/local/cluster.ts";
import { RELEASE } from "../../src/local/release.ts";
import { LEASES } from "../../src/platform/kube/builtin.ts";
import { Informer } from "../../src/platform/kube/informer.ts";
import { existingCluster } from "./existing-cluster.ts";
import { send } from "./http.ts";
import { startUpstream } from "./upstream.ts";

/** Runs a cluster with Charon installed for the tests of one file. `options` may be a function that prepares them. */
export function useCharon(options = {}) {
  const charon = new Charon();
  beforeAll(async () => {
    charon.cluster =
      (await existingCluster(options)) ??
      (await startCluster(typeof options === "function" ? await options() : options));
    if (options.install !== false) charon.ca = await charon.cluster.ca();
  });
  afterAll(async () => {
    try {
      // Whatever the tests did, every status that they left behind must be well formed.
      for (const kind of charon.cluster ? KINDS : []) (await charon.cluster.client.list(kind)).forEach(checkStatus);
    } finally {
      await Promise.all(charon.cleanups.map((cleanup) => cleanup()));
      await charon.cluster?.stop();
    }
  });
  return charon;
}

function checkStatus({ metadata, status }) {
  if (status.observedGeneration === -1) return;
  const [ready, reconciling, stalled] = ["Ready", "Reconciling", "Stalled"].map((type) => findCondition(status, type));
  const expected = { True: 0, False: 1 }[ready?.status];
  expect([reconciling, stalled].filter(Boolean).length, `conditions of ${metadata.name}`).toBe(expected);
}

class Charon {
  cluster;
  ca;
  cleanups = [];
  #namespaces = 0;

  /** A fresh namespace, for one test to own. */
  async tenant(annotations = {}) {
    const name = `t${++this.#namespaces}${this.cluster.tenantSuffix ?? ""}`;
    await this.cluster.client.create(NAMESPACES, { metadata: { name, annotations } });
    if (this.cluster.tenantSuffix) this.cleanups.push(() => this.cluster.client.delete(NAMESPACES, { name }));
    return new Tenant(this, name);
  }

  /** A request through the proxy Service, or to the pod at `address`. See `send` for the options. */
  fetch(url, options = {}) {
    const { address, port } = url.startsWith("https") ? this.cluster.https : this.cluster.http;
    return send(url, { address, port, ca: this.ca, ...options });
  }

  /** The status code, or the error's code. For polling. */
  code(url, options) {
    return this.fetch(url, options).then(
      (response) => response.status,
      (error) => error.code,
    );
  }

  /** The operator pod that holds the Lease, if one does. */
  async leader() {
    const lease = await this.cluster.client.get(LEASES, RELEASE);
    return this.cluster.pods("operator").find((pod) => lease?.spec.holderIdentity?.startsWith(`${pod.name}_`));
  }

  /** A pod's metrics, as text. */
  async metrics(pod) {
    return (await send("http://pod/metrics", { address: pod.address, port: 9090 })).body;
  }
}

export class Tenant {
  constructor(charon, name) {
    this.charon = charon;
    this.client = charon.cluster.client;
    this.name = name;
  }

  /** A domain that no other test uses. */
  domain(label = "app") {
    return `${label}.${this.name}.test`;
  }

  create(kind, name, spec, metadata = {}) {
    return this.client.create(kind, { metadata: { ...this.#ref(name), ...metadata }, spec });
  }

  /** Creates the object and waits until it is Ready. */
  async add(kind, name, spec, metadata = {}) {
    await this.create(kind, name, spec, metadata);
    return this.ready(kind, name);
  }

  get(kind, name) {
    return this.client.get(kind, this.#ref(name));
  }

  async status(kind, name) {
    return (await this.get(kind, name))?.status;
  }

  /** A merge patch of the spec. */
  edit(kind, name, spec) {
    return this.client.patch(kind, this.#ref(name), { spec });
  }

  annotate(kind, name, annotations) {
    return this.client.patch(kind, this.#ref(name), { metadata: { annotations } });
  }

  delete(kind, name) {
    return this.client.delete(kind, this.#ref(name));
  }

  /** Waits until a condition of the current generation matches, and returns the object. */
  async until(kind, name, type, expected, timeout = 30_000) {
    let object;
    const condition = async () => {
      object = await this.get(kind, name);
      const isCurrent = object && object.status.observedGeneration === object.metadata.generation;
      return isCurrent ? findCondition(object.status, type) : undefined;
    };
    // The global expect.poll loses track of its test when tests run concurrently.
    const check = async () => expect(await condition(), `${type} of ${kind.kind} ${name}`).toMatchObject(expected);
    await vi.waitFor(check, { timeout, interval: 50 });
    return object;
  }

  ready(kind, name) {
    return this.until(kind, name, "Ready", { status: "True" });
  }

  /** A live list of every version of an object from now on. It holds the states that pass between two polls. */
  async record(kind, name) {
    const [versions, finished] = [[], new AbortController()];
    const informer = new Informer(this.client, kind, {
      selection: { namespace: this.name, fieldSelector: `metadata.name=${name}` },
      onPut: (object) => versions.push(object),
      onDelete: () => undefined,
    });
    void informer.run(finished.signal);
    this.charon.cleanups.push(() => finished.abort());
    await informer.synced;
    return versions;
  }

  /** Creates or replaces a Secret from plain values. */
  async secret(name, values) {
    const secret = { metadata: this.#ref(name), data: secretData(values) };
    return (await this.get(SECRETS, name)) ? this.client.replace(SECRETS, secret) : this.client.create(SECRETS, secret);
  }

  /** A Service with a server of the test's own behind it. See `startUpstream` for the options. */
  async upstream(name = "app", { port = 8080, ...options } = {}) {
    const service = await this.create(SERVICES, name, { ports: [{ name: "http", port }] });
    const upstream = await startUpstream({ name, address: service.spec.clusterIP, port, ...options });
    this.charon.cleanups.push(upstream.stop);
    return upstream;
  }

  #ref(name) {
    return { namespace: this.name, name };
  }
}
