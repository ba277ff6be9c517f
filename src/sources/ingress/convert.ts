import { ACCESS_LISTS } from "../../api/access-list.ts";
import { byAge } from "../../api/object.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import { type Converted, convertHost, type IngressObject } from "./host.ts";
import type { Ingress } from "./ingress.ts";
import { readIngress } from "./read.ts";
import { nameFor } from "./share.ts";

/** The AccessList and SecurityPolicy of an Ingress, which all of its hosts share. */
export function gateObjectsOf(ingress: Ingress): IngressObject[] {
  const { settings, shares, accessList, policy } = readIngress(ingress);
  if (shares.size === 0) return [];
  const common = { name: nameFor(ingress.metadata.name), from: [ingress.metadata.name], lost: [] };
  const objects: IngressObject[] = [];
  if (accessList && settings.accessList) objects.push({ ...common, kind: ACCESS_LISTS, spec: settings.accessList });
  if (policy && settings.policy) objects.push({ ...common, kind: SECURITY_POLICIES, spec: settings.policy });
  return objects;
}

/** For the Ingresses of one namespace: a ProxyHost for each host name, after the objects that it needs. */
export function convertIngresses(ingresses: readonly Ingress[]): Converted {
  const oldestFirst = ingresses.toSorted(byAge);
  const shares = oldestFirst.flatMap((ingress) => [...readIngress(ingress).shares.values()]);
  const hosts = [...Map.groupBy(shares, ({ domain }) => domain)].map(([domain, own]) => {
    const { objects, notes } = convertHost(domain, own);
    return {
      notes,
      objects: objects.length > 0 ? [...own.flatMap(({ ingress }) => gateObjectsOf(ingress)), ...objects] : [],
    };
  });
  const objects = hosts.flatMap((host) => host.objects);
  const notes = [
    ...oldestFirst.flatMap((ingress) => readIngress(ingress).notes),
    ...hosts.flatMap((host) => host.notes),
  ];
  return {
    objects: [...new Map(objects.map((object) => [`${object.kind.kind} ${object.name}`, object])).values()],
    notes: [...new Map(notes.map((note) => [`${note.ingress} ${note.message}`, note])).values()],
  };
}
