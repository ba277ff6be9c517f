import { CERTIFICATES, type Certificate } from "../../api/certificate.ts";
import { SECRETS } from "../../api/core.ts";
import { DNS_PROVIDERS, type DNSProvider } from "../../api/dns-provider.ts";
import { isWildcard } from "../../api/domain.ts";
import { keyOf } from "../../api/object.ts";
import { acmeIssuer, type CertificateSettings, type Issuer } from "../../api/settings/certificates.ts";
import { awaiting, type Fault, isFault, requestOf, stalled } from "../../api/status.ts";
import { isoTime, MINUTE } from "../../api/units.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import type { KeyPair } from "../../platform/pki/key-pair.ts";
import { follow } from "../../platform/store/references.ts";
import type { View } from "../../platform/store/view.ts";
import { FairPool } from "../../runtime/fair-pool.ts";
import type { Accounts } from "./accounts.ts";
import type { AcmeClient } from "./acme/client.ts";
import { type AttemptResult, type AttemptTools, runAttempt } from "./attempt.ts";
import { detectProvider } from "./dns-diagnosis.ts";
import { digest, issuedPair, type Request, requestFor } from "./issued-secret.ts";
import { Pacer, type Turn } from "./pacing.ts";
import { type Progress, progressIn, type RecordProgress } from "./progress.ts";
import { renewalTime } from "./renewal.ts";
import { RenewalAdvisor } from "./renewal-advice.ts";
import type { IssuanceReport } from "./status.ts";

interface Options {
  settings: CertificateSettings;
  accounts: Accounts;
  tools: AttemptTools;
  wake: (key: string) => void;
}

interface State {
  uid: string | undefined;
  progress: Progress;
  note: RecordProgress;
  turn?: Turn & { request: string };
  /** The turn of the order that is open. */
  spent?: Turn;
  running?: { id: string; stop: AbortController };
  /** The request for which the DNS provider was last looked up. */
  detectedFor?: string;
}

/** What the controller asks for. */
interface Desired {
  names: string[];
  /** Those of the names that the DNSProvider must be shown to control before they are ordered. */
  namesToProve: string[];
  issuer: Issuer;
}

/** One namespace gets half of these at most. */
const CONCURRENT_ORDERS = 64;
/** An order with a Manual DNSProvider may wait a day for a person, so those have slots of their own. */
const CONCURRENT_MANUAL_ORDERS = 256;
const CONCURRENT_LOOKUPS = 32;

interface Need {
  request: Request;
  namesToProve: string[];
  issuer: Issuer;
  client: AcmeClient;
  renewing: KeyPair | undefined;
}

/** Decides, for each Certificate of an ACME issuer, whether to order now. Orders run beside the controller. */
export class AcmeIssuance {
  readonly #states = new Map<string, State>();
  readonly #pacer = new Pacer();
  readonly #orders = new FairPool(CONCURRENT_ORDERS);
  readonly #manualOrders = new FairPool(CONCURRENT_MANUAL_ORDERS);
  readonly #lookups = new FairPool(CONCURRENT_LOOKUPS);
  readonly #advisor: RenewalAdvisor;
  readonly #leader: Leader;
  readonly #options: Options;

  constructor(leader: Leader, options: Options) {
    this.#leader = leader;
    this.#options = options;
    this.#advisor = new RenewalAdvisor(leader);
    this.#recallOrders();
  }

  async reconcile(certificate: Certificate, desired: Desired, view: View): Promise<IssuanceReport> {
    const { names, namesToProve, issuer } = desired;
    const key = keyOf(certificate.metadata);
    await this.#options.tools.orders.journal.loaded;
    const state = this.#stateOf(certificate);
    const client = this.#options.accounts.clientOf(issuer, view);
    if (!client) return { fault: awaiting("Issuing", "Waiting for the account key"), progress: state.progress };

    const request = requestFor(certificate, names, [issuer.directory, issuer.profile]);
    const pair = issuedPair(request, view);
    const window = state.progress.renewalWindow?.serial === pair?.serial ? state.progress.renewalWindow : undefined;
    const renewAt = pair && renewalTime(pair, certificate.spec.renewBefore, window);
    if (pair && renewAt && !view.reached(renewAt)) {
      const { lastOrderAt, selfCheck } = state.progress;
      state.progress = { lastOrderAt, selfCheck, renewalWindow: window };
      this.#advisor.follow(
        key,
        { client, pair, note: state.note, request: requestOf(certificate), isKnown: Boolean(window) },
        view,
      );
      await this.#cancelOrder(key, state);
      return { renewAt, progress: state.progress };
    }
    const fault = this.#ensureOrder(state, { request, namesToProve, issuer, client, renewing: pair }, view);
    return { fault, renewAt, progress: state.progress };
  }

  /** Drops a Certificate's order and state, because it was deleted or no longer needs an ACME issuer. */
  async forget(key: string): Promise<void> {
    await this.#options.tools.orders.journal.loaded;
    this.#advisor.forget(key);
    const state = this.#states.get(key);
    this.#states.delete(key);
    this.#pacer.giveBack(state?.turn);
    await this.#cancelOrder(key, state);
  }

  async #cancelOrder(key: string, state: State | undefined): Promise<void> {
    state?.running?.stop.abort();
    if (state) state.detectedFor = undefined;
    await this.#options.tools.orders.journal.remove(key);
  }

  /** Starts an order unless one is running or must wait. The result says what the Certificate is waiting for. */
  #ensureOrder(state: State, need: Need, view: View): Fault {
    const { request, namesToProve, issuer } = need;
    const { tools } = this.#options;
    const { namespace = "" } = request.certificate.metadata;
    if (state.detectedFor !== request.id) {
      void this.#lookups.run(namespace, async () => {
        if (state.detectedFor === request.id) state.note(await detectProvider(tools.lookup, request.names));
      });
    }
    state.detectedFor = request.id;
    const provider = providerFor(request, view);
    const id = isFault(provider)
      ? ""
      : digest(request.id, provider?.metadata.uid, provider?.metadata.generation, ...namesToProve);
    if (state.running && state.running.id !== id) state.running.stop.abort();
    if (isFault(provider)) return provider;

    const inputs = digest(id, requestOf(request.certificate), this.#secretVersions(issuer, provider, view));
    const obstacle = state.running
      ? undefined
      : (waitAfterFailure(state.progress, request, inputs, view) ?? this.#waitForTurn(state, need, view));
    if (obstacle) return obstacle;
    if (!state.running) {
      const stop = new AbortController();
      const signal = AbortSignal.any([stop.signal, this.#leader.term.signal]);
      state.running = { id, stop };
      state.spent = state.turn ?? state.spent;
      state.turn = undefined;
      const attempt = (): Promise<AttemptResult> =>
        runAttempt(tools, { ...need, provider, inputs, signal, note: state.note, progress: () => state.progress });
      const pool = provider?.spec.type === "Manual" ? this.#manualOrders : this.#orders;
      // An attempt never throws, so the pool rejects only if the attempt is stopped while it waits for a slot.
      const result = pool.run(namespace, attempt, signal).catch((): AttemptResult => "stopped");
      void result.then((outcome) => {
        // An order that is still open keeps its turn, and is taken up again without another.
        const isOpen = tools.orders.openFor(request, need.renewing);
        if (outcome === "failed" && !isOpen) this.#pacer.giveBack(state.spent);
        state.running = undefined;
        state.note({ activity: undefined });
      });
    }
    // During a retry, the status still shows the last failure.
    const { activity, retry } = state.progress;
    const last = retry?.inputs === inputs && activity?.reason !== "WaitingForDNS" ? retry.fault : undefined;
    return last ?? activity ?? awaiting("Issuing", `Ordering from ${issuer.name}`);
  }

  #waitForTurn(state: State, { request, issuer, renewing }: Need, view: View): Fault | undefined {
    if (this.#options.tools.orders.openFor(request, renewing)) return undefined;
    if (state.turn?.request !== request.id) {
      this.#pacer.giveBack(state.turn);
      state.turn = { ...this.#pacer.reserve(issuer, request.names, !renewing, Date.now()), request: request.id };
    }
    const { at, limit } = state.turn;
    if (view.reached(at)) return undefined;
    if (at < Date.now() + MINUTE) return awaiting("Issuing", `Ordering from ${issuer.name}`);
    return awaiting(
      "Paced",
      `Waiting until ${isoTime(at)} to stay within ${issuer.name}'s ${limit}; a wildcard Certificate would need one order for all`,
    );
  }

  /** New credentials are a reason to try again at once. */
  #secretVersions(issuer: Issuer, provider: DNSProvider | undefined, view: View): unknown[] {
    const names = (provider && DNS_PROVIDERS.secrets?.(provider)) ?? [];
    const keys = names.map((name) => keyOf({ namespace: provider?.metadata.namespace, name }));
    const binding = this.#options.accounts.bindingSecret(issuer);
    return [
      issuer,
      ...[...keys, ...(binding ? [binding] : [])].map((key) => view.get(SECRETS, key)?.metadata.resourceVersion),
    ];
  }

  #stateOf({ metadata, status = {} }: Certificate): State {
    const key = keyOf(metadata);
    const known = this.#states.get(key);
    if (known && known.uid === metadata.uid) return known;
    const state: State = {
      uid: metadata.uid,
      progress: progressIn(status),
      note: (progress) => {
        state.progress = { ...state.progress, ...progress };
        this.#options.wake(key);
      },
    };
    known?.running?.stop.abort();
    this.#states.set(key, state);
    return state;
  }

  /** What earlier leaders ordered counts against the limits too. */
  #recallOrders(): void {
    const { settings } = this.#options;
    const ordered = this.#leader.cache.store.all(CERTIFICATES).map(({ spec, status }) => ({
      spec,
      hasFailed: Boolean(status?.retry),
      at: Date.parse(status?.lastOrderAt ?? ""),
    }));
    for (const { spec, hasFailed, at } of ordered.filter((order) => order.at > 0).sort((a, b) => a.at - b.at)) {
      const issuer = acmeIssuer(settings, spec.issuer || settings.defaultIssuer);
      if (issuer) this.#pacer.reserve(issuer, spec.domains, !hasFailed, at);
    }
  }
}

function providerFor({ certificate, names }: Request, view: View): DNSProvider | Fault | undefined {
  const to = certificate.spec.dnsProvider;
  if (to) return follow(DNS_PROVIDERS, { field: "spec.dnsProvider", from: certificate, to }, view);
  const wildcard = names.find(isWildcard);
  const fix = "name a DNSProvider in dnsProvider, or use issuer: internal";
  return wildcard
    ? stalled("WildcardNeedsDNS", `spec.dnsProvider: a CA signs ${wildcard} only after a DNS-01 challenge; ${fix}`)
    : undefined;
}

/** A change of anything that went into the attempt ends a back-off. Only other names or another CA end a rate limit. */
function waitAfterFailure(
  { retry, rateLimitedUntil }: Progress,
  request: Request,
  inputs: string,
  view: View,
): Fault | undefined {
  if (retry?.request !== request.id) return undefined;
  const isLimited = rateLimitedUntil !== undefined && !view.reached(Date.parse(rateLimitedUntil));
  return isLimited || (retry.inputs === inputs && !view.reached(Date.parse(retry.at))) ? retry.fault : undefined;
}
