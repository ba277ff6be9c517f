import { inspect } from "node:util";

/** Text that shows as "[redacted]" in logs, JSON and templates until it is asked for by name. */
export class Sensitive {
  readonly #value: string;

  constructor(value: string) {
    this.#value = value;
  }

  reveal(): string {
    return this.#value;
  }

  toString(): string {
    return "[redacted]";
  }

  toJSON(): string {
    return this.toString();
  }

  [inspect.custom](): string {
    return this.toString();
  }
}

/** JSON with the sensitive values in it, for the one party that needs them. */
export function revealingJson(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key: string, shown: unknown): unknown {
    const original = this[key];
    return original instanceof Sensitive ? original.reveal() : shown;
  });
}
