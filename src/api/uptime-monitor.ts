import { z } from "zod";
import { pendingAlerts } from "./alert.ts";
import { duration, headerMap, objectName, optionalDuration, optionalName, reference, timestamp } from "./fields.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { exactlyOne, matches, text, withRules } from "./rules.ts";
import { commonStatus } from "./status.ts";

const url = text(
  2048,
  matches(
    /^((https?|wss?|grpcs?|tls|dns):\/\/[^\s/?#@]+([/?#]\S*)?|tcp:\/\/[^\s/?#@]+:[0-9]+\/?)$/,
    "must be an http, https, ws, wss, grpc or grpcs URL, tcp://host:port, tls://host:port or dns://name, without a user name",
  ),
);

const interval = withRules(duration, matches(/[1-9][0-9]*(s|h|d|m$|m[0-9])|[1-9][0-9]{3,}ms/, "must be at least 1s"));

const request = z.strictObject({
  method: z
    .enum(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"])
    .default("GET")
    .describe("The HTTP method of the request."),
  headers: headerMap
    .default({})
    .describe("The headers to send, as a map from name to value. Put credentials in headersSecret instead."),
  headersSecret: optionalName.describe(
    "The name of a Secret in this namespace whose keys and values are sent " +
      "as further headers. They win over those of the same name in headers.",
  ),
  body: z.string().max(65_536).default("").describe("The body of the HTTP request. If it is left out, none is sent."),
  followRedirects: z
    .boolean()
    .default(true)
    .describe(
      "If true, up to ten redirects are followed, and the last " +
        "response is judged. If false, the redirect itself is judged.",
    ),
  caSecret: optionalName.describe(
    "The name of a Secret in this namespace whose key ca.crt holds the only CA " +
      "certificates that the check trusts. If it is left out, the check trusts " +
      "the public root CAs, Charon's internal CA and the chart's trustedRoots.",
  ),
  insecureSkipVerify: z
    .boolean()
    .default(false)
    .describe("If true, the check accepts any TLS certificate from the target."),
});

const STATUS_RANGE = /^[1-5][0-9][0-9](-[1-5][0-9][0-9])?$/;
const JSON_PATH = /^(\$|[-\w]+)?(\.[-\w]+|\[-?[0-9]+\]|\["[^"]*"\]|\['[^']*'\])*$/;

const jsonExpectation = z.strictObject({
  path: text(256, matches(JSON_PATH, 'must be a path such as $.checks[0].status or $["a key"]')).describe(
    "The path of a value in the JSON body, such as $.checks[0].status.",
  ),
  equals: z
    .unknown()
    .meta({ "x-kubernetes-preserve-unknown-fields": true })
    .optional()
    .describe(
      "The value that the body must have at the path. Scalars are compared as text, " +
        'so 200 equals "200". If it is left out, any value other than null passes.',
    ),
});

const expect = z.strictObject({
  status: z
    .array(text(7, matches(STATUS_RANGE, 'must be a status such as "200" or a range such as "200-299"')))
    .min(1)
    .max(50)
    .default(["200-399", "401", "403"])
    .describe(
      "The HTTP status codes that count as a success, each " + 'as a code such as "200" or a range such as "200-299".',
    ),
  bodyContains: z
    .string()
    .max(4096)
    .default("")
    .describe(
      "The text that the response body, or the records of a DNS " +
        "answer, must contain. If it is left out, no text is required.",
    ),
  bodyMatches: z
    .string()
    .max(1024)
    .default("")
    .describe(
      "A regular expression, in RE2 syntax, that must match somewhere in the response " +
        "body or in the records of a DNS answer. If it is left out, no match is required.",
    ),
  json: z
    .array(jsonExpectation)
    .max(50)
    .default([])
    .describe(
      "The values that the response body, parsed as JSON, must " +
        "have. If it is left out, the body need not be JSON.",
    ),
  maxLatency: optionalDuration.describe(
    "A check that takes longer than this duration, such as 500ms, counts " +
      "as a failure. If it is left out, only spec.timeout limits the time.",
  ),
  certificateValidFor: optionalDuration.describe(
    "The CertificateValid condition turns False when the target's certificate " +
      "expires within this duration, such as 30d. If it is left out, that is 14 " +
      "days, or a sixth of the certificate's lifetime if that is shorter.",
  ),
});

const maintenanceWindow = withRules(
  z.strictObject({
    cron: z
      .string()
      .max(128)
      .optional()
      .describe(
        "The schedule on which a recurring window starts, as five cron fields " +
          'such as "0 3 * * 0". Set either cron and duration, or from and until.',
      ),
    duration: duration.optional().describe("How long a recurring window lasts, such as 1h. It is required with cron."),
    timeZone: z
      .string()
      .max(64)
      .optional()
      .describe("The time zone in which cron is read, such as Europe/Berlin. If it is left out, UTC is used."),
    from: z.iso
      .datetime({ offset: true })
      .meta({ pattern: undefined })
      .optional()
      .describe(
        "The time at which a single window starts, such as " +
          "2030-01-31T22:00:00Z. Set either from and until, or cron and duration.",
      ),
    until: z.iso
      .datetime({ offset: true })
      .meta({ pattern: undefined })
      .optional()
      .describe("The time at which a single window ends, such as 2030-01-31T23:00:00Z. It is required with from."),
  }),
  {
    cel: "has(self.cron) == has(self.duration) && has(self.from) == has(self.until) && has(self.cron) != has(self.from)",
    holds: ({ cron, duration, from, until }) =>
      (cron === undefined) === !duration && !from === !until && !duration !== !from,
    message: "set either cron and duration, or from and until",
  },
  {
    cel: "!has(self.from) || !has(self.until) || self.from < self.until",
    holds: ({ from, until }) => !from || !until || Date.parse(from) < Date.parse(until),
    message: "until must be later than from",
  },
);

const push = z.strictObject({
  tokenSecret: objectName.describe(
    "The name of a Secret in this namespace whose key token " +
      "holds the token that the job must send with each report.",
  ),
});

const spec = withRules(
  z.strictObject({
    url: url
      .optional()
      .describe(
        "The URL to check. Its scheme chooses the kind of check: http, https, ws, wss, grpc, grpcs, " +
          "tcp://host:port, tls://host:port or dns://name. Set exactly one of url, proxyHost and push.",
      ),
    proxyHost: objectName
      .optional()
      .describe(
        "The name of a ProxyHost in this namespace, which is checked at " +
          "its public URL. Set exactly one of url, proxyHost and push.",
      ),
    path: text(2048, matches(/^\/\S*$/, "must start with /"))
      .optional()
      .describe(
        "The path to request from the proxyHost, such as /healthz. It " +
          "cannot be combined with url. If it is left out, / is requested.",
      ),
    push: push
      .optional()
      .describe(
        "Makes this a push monitor: the operator checks nothing itself, and a job must report to " +
          "/api/v1/push/NAMESPACE/NAME once in each interval. Set exactly one of url, proxyHost and push.",
      ),
    interval: interval
      .default("60s")
      .describe(
        "The time between two checks, or between two reports to a " +
          "push monitor, such as 30s or 5m. It must be at least 1s.",
      ),
    timeout: duration
      .default("10s")
      .describe(
        "How long a whole check may take before it fails, such as " +
          "5s. For a push monitor, it is how late a report may be.",
      ),
    failureThreshold: z
      .int()
      .min(1)
      .max(1000)
      .default(3)
      .describe("The number of failed checks in a row after which the monitor is Down."),
    successThreshold: z
      .int()
      .min(1)
      .max(1000)
      .default(1)
      .describe("The number of successful checks in a row after which the monitor is Up."),
    request: request
      .prefault({})
      .describe(
        "Configures the request that each check makes, and the certificates that it " +
          "trusts. If it is left out, an HTTP check sends a GET and follows redirects.",
      ),
    expect: expect
      .prefault({})
      .describe(
        "The conditions that a response must meet for the check to succeed. " +
          "If it is left out, an HTTP check judges only the status code.",
      ),
    maintenance: z
      .array(maintenanceWindow)
      .max(20)
      .default([])
      .describe(
        "The maintenance windows. During one, the monitor is in the " +
          "state Maintenance, makes no checks and raises no alerts.",
      ),
    notify: z
      .array(reference)
      .max(20)
      .default([])
      .describe(
        "The NotificationChannels that get this monitor's alerts, each as name or namespace/name. " +
          "Channels that select the monitor with their monitorSelector get them too.",
      ),
    public: z
      .boolean()
      .default(false)
      .describe(
        "If true, anyone can see the monitor's name, state, " +
          "uptime and incidents on the portal's public status page.",
      ),
    enabled: z
      .boolean()
      .default(true)
      .describe("If false, the monitor is in the state Paused, makes no checks and raises no alerts."),
  }),
  exactlyOne("url", "proxyHost", "push"),
  {
    cel: "!has(self.path) || has(self.proxyHost)",
    holds: ({ path, proxyHost }) => path === undefined || proxyHost !== undefined,
    message: "path goes with proxyHost; put the path in the url",
  },
);

const state = z.enum(["Pending", "Up", "Down", "Maintenance", "Paused"]);

const diagnosis = z.object({
  cause: z.enum(["DNS", "Network", "TLS", "Proxy", "App"]).describe("The layer in which the failure most likely lies."),
  summary: z.string().describe("The likely cause of the failure, in one sentence."),
  dns: z.string().optional().describe("The addresses that the target's name resolved to, separated by commas."),
  certificate: z.string().optional().describe("Whether the target's TLS certificate was trusted, and when it expires."),
  upstream: z
    .string()
    .optional()
    .describe(
      "Whether the operator could connect to the upstream's port. It is " +
        "present only if a ProxyHost in this namespace serves the URL.",
    ),
});

const transition = z.object({
  at: timestamp.describe("The time at which the monitor entered this state."),
  state: state.describe("The state that the monitor entered."),
  reason: z
    .string()
    .optional()
    .describe("The cause of the failure as one CamelCase word, such as Timeout. It is present only for Down."),
});

const status = commonStatus.extend({
  state: state
    .optional()
    .describe(
      "The state of the monitored target. Pending means that checks have not yet shown it " +
        "to be Up or Down. The Ready condition says only whether the monitor itself works.",
    ),
  since: timestamp.optional().describe("The time at which the monitor entered its current state."),
  url: z.string().optional().describe("The URL that is checked. It is absent for a push monitor."),
  upstreamHost: z
    .string()
    .optional()
    .describe("The machine or Service behind the checked URL. Alerts and the dashboard group monitors by it."),
  diagnosis: diagnosis
    .optional()
    .describe("The likely cause of the failure, and the facts that point to it. It is present only while checks fail."),
  history: z
    .array(transition)
    .optional()
    .describe(
      "The changes of state in the last 30 days and the last one before " +
        "them, oldest first and at most 200. Uptime is computed from them.",
    ),
  certificateNotAfter: timestamp
    .optional()
    .describe("The time at which the TLS certificate that the target last presented expires."),
  requestedCheck: z
    .object({
      at: timestamp.describe("The time at which the requested check started."),
      up: z.boolean().describe("Whether the requested check succeeded."),
      reason: z
        .string()
        .describe("The result as one CamelCase word: Up, or the cause of the failure, such as Timeout."),
      message: z.string().describe("The result of the requested check, in words."),
      latencyMs: z.int().describe("How long the requested check took, in milliseconds."),
    })
    .optional()
    .describe("The result of the last check that was requested with the annotation charon.dev/check-requested-at."),
  lastPushAt: timestamp
    .optional()
    .describe("The time at which the job last reported to this push monitor. It is updated at most once a minute."),
  announced: z
    .enum(["Up", "Down", "Flapping"])
    .optional()
    .describe(
      "The state that the alerts have last reported, which keeps an alert from being raised twice. " +
        "Flapping means that the state changes so often that alerts are paused until it settles.",
    ),
  pendingAlerts,
});

export type MonitorState = z.output<typeof state>;
export type Diagnosis = z.output<typeof diagnosis>;
export type Transition = z.output<typeof transition>;
export type MonitorSpec = z.output<typeof spec>;
export type MonitorStatus = z.output<typeof status>;
export type UptimeMonitor = Resource<MonitorSpec, MonitorStatus>;
export type UptimeMonitorInput = z.input<typeof spec>;

export const UPTIME_MONITORS = defineKind({
  kind: "UptimeMonitor",
  plural: "uptimemonitors",
  shortName: "um",
  description:
    "An UptimeMonitor checks a URL or a ProxyHost on a schedule, or " +
    "waits for the reports of a job, and says whether the target is up.",
  spec,
  status,
  columns: [
    { name: "URL", jsonPath: ".status.url" },
    { name: "State", jsonPath: ".status.state" },
    { name: "Since", jsonPath: ".status.since", type: "date" },
    conditionColumn("Ready", "Ready", "status"),
    { name: "Diagnosis", jsonPath: ".status.diagnosis.summary", wide: true },
  ],
  secrets: ({ spec }) =>
    [spec.request.caSecret, spec.request.headersSecret, spec.push?.tokenSecret ?? ""].filter(Boolean),
});
