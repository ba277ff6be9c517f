import { z } from "zod";
import { EMERGENCY_PATH, emergencyRequest } from "../../../api/break-glass.ts";
import { API_ROOT, type Endpoint } from "./endpoint.ts";
import { time } from "./values.ts";

const REFUSALS = {
  400: "A bad value, which the error names",
  401: "No valid credential",
  403: "Not allowed for this caller",
  404: "No such thing, or not the caller's",
};

interface Operation {
  summary: string;
  query?: z.ZodObject;
  request?: z.ZodType;
  body: z.ZodType;
  status?: number;
  refusals: (keyof typeof REFUSALS)[];
  /** Any one of these schemes. */
  security: string[];
}

const PUSH: Operation = {
  summary: "A job reports to its push monitor",
  query: z.object({
    status: z.enum(["up", "down"]).default("up"),
    msg: z.string().optional().describe("Why the job failed."),
    ping: z.number().optional().describe("How long the job took, in milliseconds."),
  }),
  body: z.object({ ok: z.literal(true) }),
  refusals: [400, 401],
  security: ["pushToken", "pushTokenInQuery"],
};

const EMERGENCY: Operation = {
  summary: "Suspend the gates for a while. Served on the operator's own port, not at the portal's domain",
  request: emergencyRequest,
  body: z.object({ until: time, hosts: z.array(z.string()) }),
  refusals: [400, 401, 403, 404],
  security: ["emergencyToken"],
};

const SECURITY_SCHEMES = {
  apiKey: { type: "http", scheme: "bearer" },
  cookie: { type: "apiKey", in: "cookie", name: "__Host-charon_portal" },
  pushToken: { type: "http", scheme: "bearer" },
  pushTokenInQuery: { type: "apiKey", in: "query", name: "token" },
  emergencyToken: { type: "apiKey", in: "header", name: "X-Emergency-Token" },
};

function contentOf(type: z.ZodType, io: "input" | "output" = "output"): object {
  return { "application/json": { schema: { ...z.toJSONSchema(type, { io }), $schema: undefined } } };
}

function operationObject(path: string, operation: Operation): object {
  const { summary, query = z.object({}), request, body, status = 200, refusals, security } = operation;
  const { properties = {}, required = [] } = z.toJSONSchema(query, { io: "input" });
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: "path",
    required: true,
    schema: { type: "string" },
  }));
  const inQuery = Object.entries(properties).map(([name, schema]) => ({
    name,
    in: "query",
    required: required.includes(name),
    schema,
  }));
  const content = contentOf(z.object({ error: z.string() }));
  return {
    summary,
    parameters: [...inPath, ...inQuery],
    requestBody: request && { content: contentOf(request, "input") },
    responses: {
      [status]: { description: "The answer", content: contentOf(body) },
      ...Object.fromEntries(refusals.map((code) => [code, { description: REFUSALS[code], content }])),
    },
    security: security.map((scheme) => ({ [scheme]: [] })),
  };
}

export function openApiDocument(url: string, endpoints: readonly Endpoint[]): object {
  const paths: Record<string, Record<string, object>> = {};
  function add(method: string, path: string, operation: Operation): void {
    const template = path.replace(/:(\w+)/g, "{$1}");
    paths[template] = { ...paths[template], [method]: operationObject(path, operation) };
  }
  for (const { method = "get", path, ...rest } of endpoints) {
    const refusals: Operation["refusals"] = [401, 403, path.includes(":") ? 404 : 400];
    add(method, API_ROOT + path, { ...rest, refusals, security: ["apiKey", "cookie"] });
  }
  for (const method of ["get", "post"]) add(method, `${API_ROOT}/push/:namespace/:name`, PUSH);
  add("post", EMERGENCY_PATH, EMERGENCY);
  return {
    openapi: "3.1.0",
    info: { title: "Charon", version: "1" },
    servers: [{ url }],
    paths,
    components: { securitySchemes: SECURITY_SCHEMES },
  };
}
