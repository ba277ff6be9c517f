import { z } from "zod";
import { DEFAULT_ENTRY_POINT } from "../entry-point.ts";

const port = z.int().min(1).max(65_535);

export const entryPointPorts = z.object({
  /** The ports that clients connect to. */
  httpPort: port,
  httpsPort: port,
  /** The Service's ports, which differ from the public ones behind node ports, host ports or a port forward. */
  servicePorts: z.object({ http: port, https: port }).optional(),
});

/** The chart's `entryPoints`, which do not include the default one. */
export const entryPointSettings = z.array(
  entryPointPorts.extend({ name: z.string(), ingressClasses: z.array(z.string()).default([]) }),
);

export type EntryPointPorts = z.output<typeof entryPointPorts>;

/** An address at which clients reach the proxies. */
export interface EntryPoint extends EntryPointPorts {
  name: string;
  /** The key of its Service. */
  service?: string;
}

/** The ports are those of the default entry point. */
export interface EntryPointSettings extends EntryPointPorts {
  /** The key of the default entry point's Service. */
  proxyService?: string;
  otherEntryPoints?: EntryPoint[];
}

export function defaultEntryPoint({ proxyService, httpPort, httpsPort, servicePorts }: EntryPointSettings): EntryPoint {
  return { name: DEFAULT_ENTRY_POINT, service: proxyService, httpPort, httpsPort, servicePorts };
}

export function allEntryPoints(settings: EntryPointSettings): EntryPoint[] {
  return [defaultEntryPoint(settings), ...(settings.otherEntryPoints ?? [])];
}

/** The entry points with these names, in the same order. A name that the install does not have is left out. */
export function entryPointsNamed(names: readonly string[], settings: EntryPointSettings): EntryPoint[] {
  const all = allEntryPoints(settings);
  return names.flatMap((wanted) => all.find(({ name }) => name === wanted) ?? []);
}

/** What follows the host name in a URL: nothing for the scheme's usual port. */
export function portSuffix(https: boolean, { httpPort, httpsPort }: EntryPointPorts): string {
  const number = https ? httpsPort : httpPort;
  return number === (https ? 443 : 80) ? "" : `:${number}`;
}
