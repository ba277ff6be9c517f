import type { Certificate } from "../../api/certificate.ts";
import { SECRETS, type Secret, secretText } from "../../api/core.ts";
import { keyOf } from "../../api/object.ts";
import { awaiting, type Fault } from "../../api/status.ts";
import { SECOND } from "../../api/units.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { issueLeaf, type Pem } from "../../platform/pki/authority.ts";
import type { View } from "../../platform/store/view.ts";
import { backoffMs } from "../../runtime/backoff.ts";
import { describeError } from "../../runtime/errors.ts";
import { FairPool } from "../../runtime/fair-pool.ts";
import { memoize } from "../../runtime/memoize.ts";
import { type IssuedSecrets, issuedPair, type Request, requestFor } from "./issued-secret.ts";
import type { KeyGenerator } from "./key-generator.ts";
import { renewalTime } from "./renewal.ts";
import type { IssuanceReport } from "./status.ts";

interface Options {
  caSecret: string;
  secrets: IssuedSecrets;
  keys: KeyGenerator;
  wake: (key: string) => void;
}

/** The work on one request. It lasts until the request is fulfilled or changes. */
interface Job {
  request: string;
  stop: AbortController;
  startedAt: number;
  isRunning: boolean;
  failure?: { count: number; retryAt: number; fault: Fault };
}

const CONCURRENT_JOBS = 8;
const RETRY = { baseMs: 200, maxMs: 15 * SECOND };
/** Most jobs end sooner than this, and a status that says Issuing would double the writes for each. */
const REPORT_AFTER_MS = 2 * SECOND;

/** One object for each version of the CA's Secret, so that its signer is prepared once. */
const authorityOf = memoize((secret: Secret): Pem | undefined => {
  const [certificate, key] = [secretText(secret, "ca.crt"), secretText(secret, "ca.key")];
  return certificate && key ? { certificate, key } : undefined;
});

/** Signs certificates with the internal CA. The jobs run beside the controller, because an RSA key can take seconds. */
export class InternalIssuance {
  readonly #jobs = new Map<string, Job>();
  readonly #pool = new FairPool(CONCURRENT_JOBS);
  readonly #leader: Leader;
  readonly #options: Options;

  constructor(leader: Leader, options: Options) {
    this.#leader = leader;
    this.#options = options;
  }

  /** Starts a job if there is no certificate for these names from the present CA, or if it is due for renewal. */
  reconcile(certificate: Certificate, names: string[], view: View): IssuanceReport {
    const key = keyOf(certificate.metadata);
    const caSecret = view.get(SECRETS, this.#options.caSecret);
    const authority = caSecret && authorityOf(caSecret);
    if (!authority) return { fault: awaiting("Issuing", "Waiting for the internal CA") };
    const request = requestFor(certificate, names, [authority.certificate]);
    const pair = issuedPair(request, view);
    const renewAt = pair && renewalTime(pair, certificate.spec.renewBefore);
    if (renewAt && !view.reached(renewAt)) {
      this.forget(key);
      return { renewAt };
    }
    if (this.#jobs.get(key)?.request !== request.id) this.forget(key);
    const job = this.#jobs.get(key) ?? {
      request: request.id,
      stop: new AbortController(),
      startedAt: Date.now(),
      isRunning: false,
    };
    this.#jobs.set(key, job);
    if (!job.isRunning && view.reached(job.failure?.retryAt ?? 0)) void this.#run(job, request, authority);
    if (job.failure) return { renewAt, fault: job.failure.fault };
    const fault = awaiting("Issuing", "Waiting for the internal CA to sign the certificate");
    return { renewAt, fault, isBrief: !view.reached(job.startedAt + REPORT_AFTER_MS) };
  }

  /** Stops the Certificate's job, if it has one. A stopped job stores nothing. */
  forget(key: string): void {
    this.#jobs.get(key)?.stop.abort();
    this.#jobs.delete(key);
  }

  async #run(job: Job, request: Request, authority: Pem): Promise<void> {
    const { secrets, keys, wake } = this.#options;
    const { metadata, spec } = request.certificate;
    const signal = AbortSignal.any([job.stop.signal, this.#leader.term.signal]);
    async function issue(): Promise<void> {
      const key = await keys.generate(request.certificate, signal);
      const leaf = await issueLeaf(authority, { names: request.names, keyType: spec.keyType, key });
      signal.throwIfAborted();
      const values = { "tls.crt": leaf.certificate, "tls.key": leaf.key, "ca.crt": authority.certificate };
      await secrets.store(request, values, { issuer: "internal", staging: false, provenNames: [] });
    }
    job.isRunning = true;
    try {
      await this.#pool.run(metadata.namespace ?? "", issue, signal);
      job.failure = undefined;
    } catch (error) {
      if (signal.aborted) return;
      const count = (job.failure?.count ?? 0) + 1;
      const fault = awaiting("SecretNotWritten", `A Secret cannot be written: ${describeError(error)}`);
      job.failure = { count, retryAt: Date.now() + backoffMs(count, RETRY), fault };
      this.#leader.log.warn({ certificate: keyOf(metadata), error: describeError(error) }, "issuing failed");
    }
    job.isRunning = false;
    wake(keyOf(metadata));
  }
}
