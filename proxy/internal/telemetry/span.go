package telemetry

import (
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	semconv "go.opentelemetry.io/otel/semconv/v1.43.0"
	"go.opentelemetry.io/otel/trace"
)

// knownMethods may name a span. With any other a client could make names without end.
var knownMethods = []string{"GET", "HEAD", "POST", "PUT", "DELETE", "CONNECT", "OPTIONS", "TRACE", "PATCH", "QUERY"}

// Target is the scheme, host and port that a client asked for.
type Target struct{ Scheme, Host, Port string }

// EndSpan describes a request by OpenTelemetry's conventions for HTTP servers. Traces often leave the cluster, so a
// span has neither the user nor any value of the query.
func EndSpan(span trace.Span, site string, target Target, request *Request, outcome Outcome) {
	var all attributes
	if slices.Contains(knownMethods, request.method) {
		span.SetName(request.method)
		all.text(semconv.HTTPRequestMethodKey, request.method)
	} else {
		all = append(all, semconv.HTTPRequestMethodOther)
		all.text(semconv.HTTPRequestMethodOriginalKey, request.method)
	}
	path, query, _ := strings.Cut(redactURI(request.uri), "?")
	peer, peerPort, _ := net.SplitHostPort(request.remote)
	all.text(semconv.URLSchemeKey, target.Scheme)
	all.text(semconv.URLPathKey, pathOf(path))
	all.text(semconv.URLQueryKey, withoutValues(query))
	all.text(semconv.ServerAddressKey, target.Host)
	all.port(semconv.ServerPortKey, target.Port)
	all.text(semconv.ClientAddressKey, request.client)
	all.text(semconv.NetworkPeerAddressKey, peer)
	all.port(semconv.NetworkPeerPortKey, peerPort)
	all.text(semconv.NetworkProtocolVersionKey, request.version())
	all.text(semconv.UserAgentOriginalKey, request.headers.get("User-Agent"))
	all.number(semconv.HTTPResponseStatusCodeKey, outcome.Status)
	all = append(all, semconv.HTTPResponseBodySizeKey.Int64(outcome.Size))

	all.text("charon.site", site)
	all.text("charon.request_id", outcome.RequestID)
	all.text("charon.gate", outcome.Gate)
	all.text("charon.upstream.address", outcome.Upstream)
	all.number("charon.upstream.status_code", outcome.UpstreamStatus)
	all.number("charon.upstream.retries", outcome.Retries)
	if outcome.Upstream != "" {
		all = append(all, attribute.Float64("charon.upstream.duration", outcome.UpstreamTime.Seconds()))
	}
	if len(outcome.WAFRules) > 0 {
		all = append(all, attribute.IntSlice("charon.waf.rules", outcome.WAFRules))
	}
	if outcome.Status >= http.StatusInternalServerError {
		all.text(semconv.ErrorTypeKey, strconv.Itoa(outcome.Status))
		span.SetStatus(codes.Error, exportable(outcome.Cause))
	}
	span.SetAttributes(all...)
	span.End()
}

// attributes leaves out what is empty or zero.
type attributes []attribute.KeyValue

func (a *attributes) text(key attribute.Key, value string) {
	if value != "" {
		*a = append(*a, key.String(exportable(value)))
	}
}

func (a *attributes) number(key attribute.Key, value int) {
	if value != 0 {
		*a = append(*a, key.Int(value))
	}
}

func (a *attributes) port(key attribute.Key, text string) {
	port, _ := strconv.Atoi(text)
	a.number(key, port)
}

// exportable bounds and repairs a client's text. One string that is not UTF-8 would lose the whole batch of spans.
func exportable(text string) string { return strings.ToValidUTF8(clip(text), "\uFFFD") }

// pathOf also takes the absolute form of a request target.
func pathOf(target string) string {
	if _, rest, ok := strings.Cut(target, "://"); ok && !strings.HasPrefix(target, "/") {
		_, path, _ := strings.Cut(rest, "/")
		return "/" + path
	}
	return target
}

func withoutValues(query string) string {
	if query == "" {
		return ""
	}
	pairs := strings.Split(query, "&")
	for i, pair := range pairs {
		pairs[i] = "REDACTED"
		// A token on its own may end in the padding of base64.
		if name, value, _ := strings.Cut(pair, "="); strings.Trim(value, "=") != "" {
			pairs[i] = name + "=REDACTED"
		}
	}
	return strings.Join(pairs, "&")
}

func (r *Request) version() string {
	if r.protoMajor == 1 {
		return strings.TrimPrefix(r.proto, "HTTP/")
	}
	return strconv.Itoa(r.protoMajor)
}
