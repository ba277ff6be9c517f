import type { Random } from "./random.ts";

export interface HostShape {
  domains: string[];
  enabled: boolean;
  lists: string[];
  login: boolean;
  /** Only `app` exists. */
  service: "app" | "missing";
  issuer?: string;
  /** It is written as an Ingress. One that is not `enabled` is closed by an unknown annotation, and keeps its name. */
  isIngress?: boolean;
  /** The only clients that an Ingress admits. */
  allow?: string[];
}

export interface ListShape {
  allow?: string[];
  deny: string[];
}

export type KeyPairState = "good" | "mismatched" | "garbage" | "deleted";

/** A host, Ingress or list without a shape is deleted. */
export type Edit =
  | { type: "host" | "ingress"; name: string; shape?: HostShape }
  | { type: "list"; name: string; shape?: ListShape }
  | { type: "key pair"; state: KeyPairState }
  | { type: "monitor"; name: string; up: boolean };

export const CLIENTS = ["127.0.0.11", "127.0.0.12", "127.0.0.13"];
const HOSTS = ["h1", "h2", "h3", "h4"];
/** The Ingress that is edited and closed, but never deleted. */
export const HELD = "held";
const INGRESSES = ["i1", "i2", HELD];
const LISTS = ["l1", "l2", "l3"];
/** One change more, and the monitor would be flapping, which silences its alerts. */
const FLIPS = 5;

export const domainOf = (name: string): string => `${name}.chaos.test`;

/** The host that nobody touches. */
export const STEADY = "steady";
/** The host that only faults edit. */
export const CANARY = "canary";
/** The host that is edited all through each step, to see how long edits wait. */
export const PULSE = "pulse";

/** The name of the Ingress that stands beside each of those three hosts, and is treated alike. */
export const ingressOf = (name: string): string => `${name}-ingress`;

export const STEADY_DOMAINS = [STEADY, ingressOf(STEADY)].map(domainOf);
export const INGRESS_DOMAINS = INGRESSES.map(domainOf);

/** Every domain that the random hosts may claim. Any of them may ask for the last. */
export const CONTESTED = [...HOSTS, "shared"].map(domainOf);

export function openHost(name: string, more: Partial<HostShape> = {}): HostShape {
  return { domains: [domainOf(name)], enabled: true, lists: [], login: false, service: "app", ...more };
}

export function openIngress(name: string, more: Partial<HostShape> = {}): HostShape {
  return openHost(name, { isIngress: true, ...more });
}

/** Makes up edits, good and bad. */
export class EditSource {
  readonly #random: Random;
  #flips = 0;
  #orders = 0;

  constructor(random: Random) {
    this.#random = random;
  }

  /** What is there before the first fault. */
  opening(): Edit[] {
    return [
      ...LISTS.map((name): Edit => ({ type: "list", name, shape: this.#list() })),
      ...HOSTS.map((name): Edit => ({ type: "host", name, shape: this.#host(name) })),
      ...INGRESSES.map((name): Edit => ({ type: "ingress", name, shape: openIngress(name) })),
      { type: "key pair", state: "good" },
      this.#flip(),
      this.#order(),
    ];
  }

  /** What is written during one step. */
  batch({ hasMonitors }: { hasMonitors: boolean }): Edit[] {
    const edits = [...Array.from({ length: 7 }, () => this.#routing()), this.#ingress(), this.#ingress()];
    if (hasMonitors) edits.push(this.#flip());
    if (this.#random.chance(60)) edits.push(this.#order());
    return this.#random.shuffled(edits);
  }

  #ingress(): Edit {
    const random = this.#random;
    const name = random.pick(INGRESSES);
    if (name !== HELD && random.chance(20)) return { type: "ingress", name };
    const shape = openIngress(name, {
      enabled: random.chance(70),
      allow: random.chance(40) ? random.shuffled(CLIENTS).slice(0, 2) : undefined,
      service: random.chance(92) ? "app" : "missing",
    });
    return { type: "ingress", name, shape };
  }

  #routing(): Edit {
    const random = this.#random;
    if (random.chance(10))
      return { type: "key pair", state: random.pick(["good", "mismatched", "garbage", "deleted"]) };
    const isKept = random.chance(88);
    if (random.chance(35)) return { type: "list", name: random.pick(LISTS), shape: isKept ? this.#list() : undefined };
    const name = random.pick(HOSTS);
    return { type: "host", name, shape: isKept ? this.#host(name) : undefined };
  }

  #host(name: string): HostShape {
    const random = this.#random;
    return {
      domains: [...new Set([domainOf(name), ...random.some(CONTESTED, 15)])],
      enabled: random.chance(85),
      lists: [...random.some(LISTS, 30), ...random.some(["missing"], 8)],
      login: random.chance(20),
      service: random.chance(92) ? "app" : "missing",
    };
  }

  #list(): ListShape {
    const random = this.#random;
    return { allow: random.chance(50) ? random.some(CLIENTS, 70) : undefined, deny: random.some(CLIENTS, 25) };
  }

  #flip(): Edit {
    const flip = this.#flips++;
    return { type: "monitor", name: `m${Math.floor(flip / FLIPS)}`, up: (flip % FLIPS) % 2 === 1 };
  }

  /** Each has a name of its own and is never edited, so the number of orders that it needs is known. */
  #order(): Edit {
    const name = `acme${++this.#orders}`;
    return { type: "host", name, shape: openHost(name, { issuer: "pebble" }) };
  }
}
