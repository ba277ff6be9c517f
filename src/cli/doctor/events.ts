import { EVENTS } from "../../platform/kube/builtin.ts";
import type { Examination } from "./examination.ts";
import { eventSchema, type KubeEvent } from "./objects.ts";

/**
 * The Events of one of the install's objects, or undefined if the user may not read them. A tenant can write an Event
 * about any object, under any controller's name, but only into a namespace of their own. So only the install's
 * namespace is read. The UID leaves out the Events of an earlier object of the same name.
 */
export async function eventsOf(examination: Examination, uid: string): Promise<KubeEvent[] | undefined> {
  const { client, install, ifPermitted } = examination;
  const selection = { namespace: install.namespace, fieldSelector: `involvedObject.uid=${uid}` };
  return (await ifPermitted(client.list(EVENTS, selection)))?.map((event) => eventSchema.parse(event));
}

function timeOf({ series, lastTimestamp, eventTime, metadata }: KubeEvent): number {
  return Date.parse(series?.lastObservedTime ?? lastTimestamp ?? eventTime ?? metadata.creationTimestamp ?? "") || 0;
}

/** The warnings that are newer than every Event with one of the reasons `successes`, newest first. */
export function unresolvedWarnings(events: KubeEvent[], successes: string[]): KubeEvent[] {
  const succeeded = Math.max(-1, ...events.filter(({ reason }) => successes.includes(reason)).map(timeOf));
  return events
    .filter((event) => event.type === "Warning" && timeOf(event) > succeeded)
    .sort((a, b) => timeOf(b) - timeOf(a));
}
