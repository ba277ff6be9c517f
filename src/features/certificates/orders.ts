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
import { generateKey } from "../../platform/pki/keys.ts";
import { counter } from "../../runtime/telemetry.ts";
import { signingRequest } from "./acme/csr.ts";
import { completeOrder, placeOrder, type Session, type Solver } from "./acme/order.ts";
import { OrderFailed } from "./acme/problem.ts";
import { certificateId } from "./acme/renewal-info.ts";
import { type Request, storeIssued } from "./issued-secret.ts";
import type { Note } from "./progress.ts";

/** An order, and the key that its certificate will have. `replaces` is the serial that it renews. */
const openOrder = z.object({ request: z.string(), replaces: z.string().optional(), url: z.string(), key: z.string() });

export interface Attempt extends Session {
  request: Request;
  issuer: Issuer;
  renewing: KeyPair | undefined;
  solver: Solver;
  note: Note;
}

/** Places each order once. It is written down, so a failure or a new leader takes it up rather than ordering again. */
export class Orders {
  readonly journal: Journal<z.output<typeof openOrder>>;
  readonly #leader: Leader;
  readonly #count: Counter;
  /** Orders that this leader placed. */
  readonly #placed = new WeakSet<object>();

  constructor(leader: Leader, home: { namespace: string; name: string }) {
    this.#leader = leader;
    this.journal = new Journal(leader, { ...home, schema: openOrder });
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
      attempt.signal.throwIfAborted();
      await storeIssued(this.#leader, request, { "tls.crt": chain, "tls.key": order.key }, issuer.staging);
      this.#count.inc({ issuer: issuer.name, result: "issued" });
    } catch (error) {
      if (!(error instanceof OrderFailed)) throw error;
      this.#count.inc({ issuer: issuer.name, result: "failed" });
      await this.journal.remove(keyOf(metadata));
      // An inherited order may have failed only because its answers went down with the last leader.
      if (!this.#placed.has(order)) return this.fulfil(attempt);
      throw error;
    }
  }

  async #place(attempt: Attempt): Promise<z.output<typeof openOrder>> {
    const { request, issuer, renewing, note } = attempt;
    const key = await generateKey(request.certificate.spec.keyType);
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
