import { deniedBy, parsePrefix } from "../../api/address.ts";

export class AddressDenied extends Error {}

/** Networks that no resource may make Charon connect to. */
export class DenyList {
  readonly #networks: string[];

  constructor(networks: readonly string[] = []) {
    this.#networks = networks.map((network) => parsePrefix(network) ?? network);
  }

  get isEmpty(): boolean {
    return this.#networks.length === 0;
  }

  /** Returns the addresses of a host that are not denied. Throws if all of them are. */
  filter(host: string, addresses: readonly string[]): string[] {
    const allowed = addresses.filter((address) => !deniedBy(this.#networks, address));
    if (allowed.length > 0) return allowed;
    const where = addresses.includes(host) ? host : `${host} (${addresses.join(", ")})`;
    throw new AddressDenied(`${where} is on the chart's outbound.deny list`);
  }
}
