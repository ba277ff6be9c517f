import { RE2JS } from "re2js";
import { dnsQuestionOf } from "../../api/dns-question.ts";
import { referenceKey } from "../../api/object.ts";
import { type Fault, stalled } from "../../api/status.ts";
import type { UptimeMonitor } from "../../api/uptime-monitor.ts";
import { describeError } from "../../runtime/errors.ts";

export function hostKeyOf({ metadata, spec }: UptimeMonitor): string | undefined {
  return spec.proxyHost && referenceKey(metadata, spec.proxyHost);
}

export function checkedUrl(typed: string): string | Fault {
  const url = URL.parse(typed);
  const problem =
    !url || url.port === "0" ? "it has no valid host and port" : url.protocol === "dns:" && dnsUrlProblem(url);
  return problem ? stalled("InvalidURL", `spec.url: ${problem}`) : typed;
}

export function compiled(pattern: string): RE2JS | Fault | undefined {
  try {
    return pattern ? RE2JS.compile(pattern) : undefined;
  } catch (error) {
    return stalled(
      "InvalidPattern",
      `spec.expect.bodyMatches: ${describeError(error)}; RE2 has no look-around or back-references`,
    );
  }
}

const RECORD_TYPES = ["A", "AAAA", "CAA", "CNAME", "MX", "NS", "PTR", "SOA", "SRV", "TXT"];

function dnsUrlProblem(url: URL): string | undefined {
  const { name, type, server } = dnsQuestionOf(url);
  const unknown = [...url.searchParams.keys()].find((key) => key !== "type" && key !== "server");
  if (!name || url.port) return "write dns://name?type=A, and another server as &server=host:port";
  if (unknown) return `there is no parameter "${unknown}"; there are type and server`;
  if (server !== null && !URL.canParse(`http://${server}`)) return "server must be host or host:port";
  return RECORD_TYPES.includes(type) ? undefined : `type must be one of ${RECORD_TYPES.join(", ")}`;
}
