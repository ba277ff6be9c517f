import { startMock } from "../harness/mock-server.ts";
import { ZONE } from "./contract.ts";

const TOKEN = "right-token";

/** Converts between full names and a provider's own, in which `apex` stands for the zone. */
export function relativeNames(apex) {
  return {
    short: (name) => (name === ZONE ? apex : name.replace(`.${ZONE}`, "")),
    full: (name) => (name === apex ? ZONE : `${name}.${ZONE}`),
  };
}

/**
 * A service for `dnsContract` that takes a bearer token and deletes a record at `recordsPath/id`. `answer(request, url)`
 * gives its other replies, `refusals` its `throttled`, `unauthorized` and `notFound` ones, and `read` turns one of
 * `records` into the contract's form.
 */
export async function startRestService(service) {
  const { recordsPath, records, answer, refusals, read, credential = "apiToken", idField = "id" } = service;
  let throttled = false;
  const mock = await startMock((request) => {
    if (throttled) return refusals.throttled;
    if (request.headers.authorization !== `Bearer ${TOKEN}`) return refusals.unauthorized;
    const reply = answer(request, mock.url);
    if (reply) return reply;
    const at = records.findIndex((record) => request.path === `${recordsPath}/${record[idField]}`);
    if (request.method !== "DELETE" || at < 0) return refusals.notFound;
    records.splice(at, 1);
    return { status: 204 };
  });
  const options = { endpoint: `${mock.url}/${recordsPath.split("/")[1]}` };
  return {
    settings: { credentials: { [credential]: TOKEN }, options },
    wrongSettings: { credentials: { [credential]: "wrong-token" }, options },
    records: () => records.map((record) => ({ ...record, ...read(record) })),
    throttle() {
      throttled = true;
    },
    stop: mock.stop,
  };
}
