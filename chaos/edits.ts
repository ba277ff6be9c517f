import type { Random } from "./random.ts";

export interface HostShape {
  domains: string[];
  enabled: boolean;
  lists: string[];
  login: boolean;
  /** Only `app` exists. */
  service: "app" | "missing";
  issuer?: string;
}

export interface ListShape {
  allow?: string[];
  deny: string[];
}

export type KeyPairState = "good" | "mismatched" | "garbage" | "deleted";

/** A host or list without a shape is deleted. */
export type Edit =
  | { type: "host"; name: string; shape?: HostShape }
  | { type: "list"; name: string; shape?: ListShape }
  | { type: "key pair"; state: KeyPairState }
  | { type: "monitor"; name: string; up: boolean };

export const CLIENTS = ["127.0.0.11", "127.0.0.12", "127.0.0.13"];
const HOSTS = ["h1", "h2", "h3", "h4"];
const LISTS = ["l1", "l2", "l3"];
/** One change more, and the monitor would be flapping, which silences its alerts. */
const FLIPS = 5;

export const domainOf = (name: string): string => `${name}.chaos.test`;

/** Every domain that the random hosts may claim. Any of them may ask for the last. */
export const CONTESTED = [...HOSTS, "shared"].map(domainOf);

export function openHost(name: string, more: Partial<HostShape> = {}): HostShape {
  return { domains: [domainOf(name)], enabled: true, lists: [], login: false, service: "app", ...more };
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
      { type: "key pair", state: "good" },
      this.#flip(),
      this.#order(),
    ];
  }

  /** What is written during one step. */
  batch(): Edit[] {
    const routing = Array.from({ length: 8 }, () => this.#routing());
    return this.#random.shuffled([...routing, this.#flip(), ...(this.#random.chance(60) ? [this.#order()] : [])]);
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
