import type { Readable } from "node:stream";
import { getCACertificates } from "node:tls";
import { type Dispatcher, Pool, ProxyAgent } from "undici";
import type { KubeObject, ObjectName, ResourceType } from "../../api/object.ts";

export interface Connection {
  /** It may have a path, as behind Rancher. */
  server: string;
  ca?: string | Buffer;
  cert?: string | Buffer;
  key?: string | Buffer;
  servername?: string;
  rejectUnauthorized?: boolean;
  headers?: Record<string, string>;
  /** The URL of a forward proxy, with its credentials. A pod's own connection never has one. */
  proxy?: string;
  /** Asked for each request, since service account tokens rotate. */
  token?: () => string | undefined;
}

export interface Selection {
  namespace?: string;
  labelSelector?: string;
  fieldSelector?: string;
  /** The API server sends each object's metadata and nothing else. */
  metadataOnly?: boolean;
  /** The most objects in one page of a list. */
  pageSize?: number;
}

interface RequestOptions {
  body?: unknown;
  accept?: string;
  contentType?: string;
  signal?: AbortSignal;
}

export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof ApiError && statuses.includes(error.status);
}

/** An object may have 1.5 MiB, and its metadata alone 256 KiB. A page is parsed as one string. */
const PAGE_SIZE = 100;
const REQUEST_TIMEOUT_MS = 30_000;

export function pathOf(type: ResourceType, { namespace, name }: Partial<ObjectName> = {}): string {
  const root = type.apiVersion === "v1" ? "/api/v1" : `/apis/${type.apiVersion}`;
  const scope = type.namespaced && namespace ? `/namespaces/${namespace}` : "";
  return `${root}${scope}/${type.plural}${name ? `/${encodeURIComponent(name)}` : ""}`;
}

function collectionPath(type: ResourceType, selection: Selection, query: Record<string, string>): string {
  const { namespace, labelSelector = "", fieldSelector = "" } = selection;
  const given = Object.entries({ labelSelector, fieldSelector, ...query }).filter(([, value]) => value);
  return `${pathOf(type, { namespace })}?${new URLSearchParams(given)}`;
}

function acceptOf({ metadataOnly }: Selection, shape: string): string | undefined {
  return metadataOnly ? `application/json;as=${shape};g=meta.k8s.io;v=v1` : undefined;
}

/** The Kubernetes API over one pool of kept-alive connections. */
export class KubeClient {
  readonly #pool: Dispatcher;
  readonly #origin: string;
  readonly #connection: Connection;
  readonly #basePath: string;

  constructor(connection: Connection) {
    const { server, ca, cert, key, servername, proxy, rejectUnauthorized = true } = connection;
    const { origin, pathname } = new URL(server);
    // With keep-alive probes the kernel finds a watch whose peer has vanished, well before its silence would tell.
    const connect = { ca, cert, key, servername, rejectUnauthorized, keepAliveInitialDelay: 15_000 };
    this.#basePath = pathname.replace(/\/+$/, "");
    this.#origin = origin;
    this.#connection = connection;
    // HTTP/1.1 gives each watch its own connection, so a dead one takes no other request with it.
    const options = { allowH2: false, keepAliveTimeout: 60_000 };
    if (proxy) {
      // kubectl verifies an https:// proxy with the cluster's CA. Given these options, undici speaks TLS to SOCKS too.
      const proxyTls = proxy.startsWith("https:")
        ? { ca: [...getCACertificates(), ...(ca ? [ca] : [])], allowH2: false }
        : undefined;
      this.#pool = new ProxyAgent({ ...options, uri: proxy, requestTls: connect, proxyTls });
    } else {
      this.#pool = new Pool(origin, { ...options, connect });
    }
  }

  async request<T>(method: string, path: string, options: RequestOptions = {}): Promise<T> {
    const response = await this.#send(method, path, options, REQUEST_TIMEOUT_MS);
    return (await response.body.json()) as T;
  }

  /** The object, or undefined if there is none. */
  async get<T = KubeObject>(type: ResourceType, name: ObjectName, signal?: AbortSignal): Promise<T | undefined> {
    try {
      return await this.request<T>("GET", pathOf(type, name), { signal });
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      throw error;
    }
  }

  /** One consistent list, a page at a time. */
  async *pages<T>(
    type: ResourceType,
    selection: Selection = {},
    signal?: AbortSignal,
  ): AsyncGenerator<{ items: T[]; resourceVersion: string }> {
    type Page = { items: T[] | null; metadata: { resourceVersion: string; continue?: string } };
    const accept = acceptOf(selection, "PartialObjectMetadataList");
    let next = "";
    do {
      const path = collectionPath(type, selection, { limit: String(selection.pageSize ?? PAGE_SIZE), continue: next });
      const page = await this.request<Page>("GET", path, { accept, signal });
      next = page.metadata.continue ?? "";
      yield { items: page.items ?? [], resourceVersion: page.metadata.resourceVersion };
    } while (next);
  }

  async list<T = KubeObject>(type: ResourceType, selection: Selection = {}): Promise<T[]> {
    return (await Array.fromAsync(this.pages<T>(type, selection))).flatMap((page) => page.items);
  }

  /** The raw event stream. It is for the caller to notice one that has gone silent. */
  async watch(
    type: ResourceType,
    selection: Selection,
    options: { resourceVersion: string; timeoutSeconds: number; signal: AbortSignal },
  ): Promise<Readable> {
    const path = collectionPath(type, selection, {
      watch: "true",
      allowWatchBookmarks: "true",
      resourceVersion: options.resourceVersion,
      timeoutSeconds: String(options.timeoutSeconds),
    });
    const accept = acceptOf(selection, "PartialObjectMetadata");
    // With a timeout running, undici wakes the process twice a second, which is a quarter of an idle operator's CPU.
    return (await this.#send("GET", path, { accept, signal: options.signal }, 0)).body;
  }

  create<T extends KubeObject>(type: ResourceType, object: T, signal?: AbortSignal): Promise<T> {
    const body = { apiVersion: type.apiVersion, kind: type.kind, ...object };
    return this.request("POST", pathOf(type, { namespace: object.metadata.namespace }), { body, signal });
  }

  /** Fails with 409 if the object has changed since its `resourceVersion`. */
  replace<T extends KubeObject>(type: ResourceType, object: T, signal?: AbortSignal): Promise<T> {
    const body = { apiVersion: type.apiVersion, kind: type.kind, ...object };
    return this.request("PUT", pathOf(type, object.metadata), { body, signal });
  }

  /** An array is sent as a JSON patch, an object as a merge patch. */
  patch<T = KubeObject>(type: ResourceType, name: ObjectName, body: object, subresource?: "status"): Promise<T> {
    const contentType = `application/${Array.isArray(body) ? "json" : "merge"}-patch+json`;
    return this.request("PATCH", `${pathOf(type, name)}${subresource ? `/${subresource}` : ""}`, { body, contentType });
  }

  /** Succeeds if the object is already gone. `options` are the API's DeleteOptions. */
  async delete(type: ResourceType, name: ObjectName, options?: object): Promise<void> {
    try {
      await this.request("DELETE", pathOf(type, name), { body: options });
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
    }
  }

  close(): Promise<void> {
    return this.#pool.destroy();
  }

  async #send(
    method: string,
    path: string,
    options: RequestOptions,
    bodyTimeout: number,
  ): Promise<Dispatcher.ResponseData> {
    const token = this.#connection.token?.();
    const response = await this.#pool.request({
      method,
      origin: this.#origin,
      path: this.#basePath + path,
      headers: {
        ...this.#connection.headers,
        accept: options.accept ?? "application/json",
        "content-type": options.contentType ?? "application/json",
        "user-agent": "charon",
        ...(token && { authorization: `Bearer ${token}` }),
      },
      body: options.body === undefined ? undefined : JSON.stringify(options.body),
      signal: options.signal,
      headersTimeout: REQUEST_TIMEOUT_MS,
      bodyTimeout,
    });
    if (response.statusCode < 300) return response;
    const reason = explanation(await response.body.text());
    throw new ApiError(response.statusCode, `${method} ${path.split("?")[0]}: ${response.statusCode} ${reason}`);
  }
}

function explanation(body: string): string {
  try {
    return String((JSON.parse(body) as { message?: string }).message ?? "");
  } catch {
    return body.slice(0, 200);
  }
}
