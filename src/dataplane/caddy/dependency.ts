import type { CaddyRoute, Handler } from "./json.ts";

/** A row that sites refer to by its key, so that it is sent and loaded once however many rules use it. */
export interface Dependency {
  table: "addressSets" | "passwords" | "shared";
  key: string;
  /** It is the same object for as long as its content is the same, so that it is not hashed again for each site. */
  value: object;
}

export interface SharedRoutes extends Dependency {
  table: "shared";
  value: { routes: CaddyRoute[] };
}

/** Gives the handler that runs some shared routes. */
export type RunShared = (shared: SharedRoutes) => Handler;
