import type { Baseline } from "./baseline.ts";
import type { Harm } from "./bystanders.ts";
import type { Latency } from "./changes.ts";
import type { OperatorRestart } from "./restarts.ts";

export interface Speed {
  hosts: number;
  create: Latency;
  edit: Latency;
  harm: Harm;
  baseline: Baseline;
}

export interface ProxyFootprint {
  proxyMiB: number;
  /** Beyond what a proxy with no host holds. */
  proxyKBPerHost: number;
  proxySeconds: number;
}

export interface Footprint extends ProxyFootprint {
  hosts: number;
  /** From the first create until every host is Ready and every monitor Up, without the measuring in between. */
  setUpSeconds: number;
  /** The most that a leader has held, before or after the restart. */
  operatorMiB: number;
  restart: OperatorRestart;
}
