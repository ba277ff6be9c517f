import { SERVICES } from "../../api/core.ts";
import { entryPointsIn } from "../../api/entry-point.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";
import {
  defaultEntryPoint,
  type EntryPoint,
  type EntryPointSettings,
  entryPointsNamed,
} from "../../api/settings/entry-points.ts";
import type { View } from "../../platform/store/view.ts";
import { hostServing } from "./behind.ts";

/** The entry points at which a host is served, by its status. */
export function entryPointsOfHost({ status }: ProxyHost, settings: EntryPointSettings): EntryPoint[] {
  return entryPointsNamed(entryPointsIn(status ?? {}), settings);
}

/** The entry point that a name's DNS records should lead to: the first of its host, or else the default one. */
export function entryPointOfName(name: string, view: View, settings: EntryPointSettings): EntryPoint {
  const host = hostServing(name, view);
  return (host && entryPointsOfHost(host, settings)[0]) ?? defaultEntryPoint(settings);
}

interface Address {
  host: string;
  port: number;
}

/** The cluster address of the Service that a host's public name and port stand for, if they are a host's. */
export function serviceBehind({ host, port }: Address, view: View, settings: EntryPointSettings): Address | undefined {
  const serving = hostServing(host, view);
  const entryPoints = serving ? entryPointsOfHost(serving, settings) : [];
  const entryPoint = entryPoints.find(({ httpPort, httpsPort }) => port === httpPort || port === httpsPort);
  const clusterIP = entryPoint?.service && view.get(SERVICES, entryPoint.service)?.spec.clusterIP;
  if (!clusterIP) return undefined;
  return { host: clusterIP, port: entryPoint.servicePorts?.[port === entryPoint.httpsPort ? "https" : "http"] ?? port };
}
