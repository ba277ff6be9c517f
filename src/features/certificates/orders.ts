import type { Counter } from "prom-client";
import { z } from "zod";
import { covers } from "../../api/domain.ts";
import { keyOf } from "../../api/object.ts";
import type { Issuer } from "../../api/settings/certificates.ts";
import { isFault } from "../../api/status.ts";
import { isoTime } from "../../api/units.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { Journal } from "../../platform/kube/journal.ts";
import { type KeyPair, parseKeyPair } from "../../platform/pki/key-pair.ts";
import { counter } from "../../runtime/telemetry.ts";
import { signingRequest } from "./acme/csr.ts";
import { completeOrder, placeOrder, type Session, type Solver } from "./acme/order.ts";
import { OrderFailed } from "./acme/problem.ts";
import { certificateId } from "./acme/renewal-info.ts";
import type { IssuedSecrets, Request } from "./issued-secret.ts";
import type { KeyGenerator } from "./key-generator.ts";
import type { RecordProgress } from "./progress.ts";

/** An order, and the key that its certificate will have. `replaces` is the serial that it renews. */
const openOrder = z.object({ request: z.string(), replaces: z.string().optional(), url: z.string(), key: z.string() });

export interface Attempt extends Session {
  request: Request;
  issuer: Issuer;
  renewing: KeyPair | undefined;
  solver: Solver;
  note: RecordProgress;
  /** Called once the CA has issued. It gives the names that the Certificate's DNSProvider was shown to control. */
  provenNames: () => Promise<string[]>;
}

interface Options {
  /** The operator's namespace, and what the names of the open orders' Secrets start with. */
  home: { namespace: string; name: string };
  secrets: IssuedSecrets;
  keys: KeyGenerator;
}

/** Places each order once. It is saved in a Secret, so a retry or a new leader resumes it rather than ordering again. */
export class Orders {
  readonly journal: Journal<z.output<typeof openOrder>>;
  readonly #options: Options;
  readonly #count: Counter;
  /** Orders that this leader placed. */
  readonly #placed = new WeakSet<object>();

  constructor(leader: Leader, options: Options) {
    this.#options = options;
    this.journal = new Journal(leader, { ...options.home, schema: openOrder });
    const help = "ACME orders that were placed, and how they ended.";
    this.#count = counter(leader.metrics, "charon_acme_orders_total", help, ["issuer", "result"]);
  }

  openFor({ certificate, id }: Request, renewing: KeyPair | undefined): z.output<typeof openOrder> | undefined {
    const open = this.journal.entries.get(keyOf(certificate.metadata));
    return open?.request === id && open.replaces === renewing?.serial ? open : undefined;
  }

  async fulfil(attempt: Attempt): Promise<void> {
    const { request, issuer, renewing, solver } = attempt;
    const { metadata, spec } = request.certificate;
    const order = this.openFor(request, renewing) ?? (await this.#place(attempt));
    await this.journal.save(keyOf(metadata), order);
    try {
      const csr = await signingRequest(request.names, order.key, spec.keyType);
      const chain = checked(await completeOrder(attempt, order.url, solver, csr), order.key, request.names);
      const issuance = { issuer: issuer.name, staging: issuer.staging, provenNames: await attempt.provenNames() };
      attempt.signal.throwIfAborted();
      await this.#options.secrets.store(request, { "tls.crt": chain, "tls.key": order.key }, issuance);
      this.#count.inc({ issuer: issuer.name, result: "issued" });
    } catch (error) {
      if (!(error instanceof OrderFailed)) throw error;
      this.#count.inc({ issuer: issuer.name, result: "failed" });
      await this.journal.remove(keyOf(metadata));
      // An earlier leader's order may have failed only because its challenges were withdrawn when that leader stopped.
      if (!this.#placed.has(order)) return this.fulfil(attempt);
      throw error;
    }
  }

  async #place(attempt: Attempt): Promise<z.output<typeof openOrder>> {
    const { request, issuer, renewing, note } = attempt;
    const key = await this.#options.keys.generate(request.certificate, attempt.signal);
    const replaces = renewing && certificateId(renewing.chain);
    const url = await placeOrder(attempt, { names: request.names, profile: issuer.profile, replaces });
    this.#count.inc({ issuer: issuer.name, result: "placed" });
    note({ lastOrderAt: isoTime(Date.now()) });
    const order = { request: request.id, replaces: renewing?.serial, url, key };
    this.#placed.add(order);
    return order;
  }
}

/** What the CA sent must be servable before it may replace anything. */
function checked(chain: string, key: string, names: string[]): string {
  const pair = parseKeyPair(chain, key);
  if (!isFault(pair) && pair.notAfter > Date.now() && names.every((name) => covers(pair.names, name))) return chain;
  const detail = isFault(pair) ? pair.message : "it has expired or lacks a name";
  throw new OrderFailed([{ type: "", detail: `the certificate that it sent is unusable: ${detail}` }]);
}
