export type Table =
  | "sites"
  | "certificates"
  | "keyPairs"
  | "addressSets"
  | "challenges"
  | "passwords"
  | "shared"
  | "pods"
  | "nodes"
  | "errorPages";

/** One row of one of the proxy's tables. */
export interface Row {
  table: Table;
  key: string;
  value: object;
  /** The features that a proxy must have to load `value`. */
  requires?: ProxyFeature[];
  /** What a proxy without those features gets instead. Without a substitute, it gets nothing. */
  substitute?: () => Substitute;
}

/** What a proxy can do beyond the first version of the control protocol. */
export type ProxyFeature = "sharedRows" | "trafficRules";

/** What a site needs, and every row that the first release's proxies have no table for. */
export const BEYOND_BASELINE: ProxyFeature[] = ["sharedRows", "trafficRules"];

export interface Substitute {
  value: object;
  /** False if the substitute refuses requests that the row itself would serve. */
  isEquivalent: boolean;
}

export function rowId(table: string, key: string): string {
  return `${table}:${key}`;
}
