package network

import (
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"charon.dev/proxy/internal/entrypoint"
)

const (
	// loopHeader is defined by RFC 8586. Charon's entry in it is `charon; hops=N`, with `; tenant=1` after a tenant's host,
	// and `; at=NAME` after an entry point other than the default one.
	loopHeader = "Cdn-Loop"
	loopName   = "charon"
	// maxHops leaves room for hosts that use each other as upstreams, and for apps that pass their request's headers on.
	maxHops = 16
)

// Trail is what a request's CDN-Loop header says about the Charon hosts that have forwarded it. A client may forge
// it, but can only harm its own request by that.
type Trail struct {
	Hops int
	// ThroughTenant is true if any of those hosts is outside the release's namespace.
	ThroughTenant bool
	Route         entrypoint.Route
}

// ReadTrail takes the strictest reading if the header has several entries of Charon's.
func ReadTrail(header http.Header) (trail Trail) {
	for _, line := range header[loopHeader] {
		for entry := range strings.SplitSeq(line, ",") {
			if !isOwnEntry(entry) {
				continue
			}
			for parameter := range strings.SplitSeq(entry, ";") {
				switch name, value, _ := strings.Cut(strings.TrimSpace(parameter), "="); name {
				case "hops":
					hops, _ := strconv.Atoi(value)
					trail.Hops = max(trail.Hops, hops)
				case "tenant":
					trail.ThroughTenant = true
				case "at":
					trail.Route = entrypoint.Route(value)
				}
			}
		}
	}
	return trail
}

func isOwnEntry(entry string) bool {
	name, _, _ := strings.Cut(entry, ";")
	return strings.TrimSpace(name) == loopName
}

// IsLoop reports whether the request has been forwarded too often to be forwarded again.
func (t Trail) IsLoop() bool { return t.Hops >= maxHops }

// Next returns the trail after one more host, which the request reached at this entry point.
func (t Trail) Next(isTenant bool, entryPoint string) Trail {
	route := entrypoint.Start(entryPoint)
	if t.Hops > 0 {
		route = t.Route.Then(entryPoint)
	}
	return Trail{t.Hops + 1, t.ThroughTenant || isTenant, route}
}

// writeTo replaces Charon's entry, and keeps those of other proxies.
func (t Trail) writeTo(header http.Header) {
	own := loopName + "; hops=" + strconv.Itoa(t.Hops)
	if t.ThroughTenant {
		own += "; tenant=1"
	}
	if t.Route != "" {
		own += "; at=" + string(t.Route)
	}
	header[loopHeader] = []string{strings.Join(append(listWithout(header[loopHeader], isOwnEntry), own), ", ")}
	// Otherwise a proxy on the way back to Charon would drop the header.
	KeepEndToEnd(header, loopHeader)
}

// KeepEndToEnd takes these canonical names out of the Connection header, since a proxy drops the headers named there.
func KeepEndToEnd(header http.Header, names ...string) {
	lines := header["Connection"]
	if lines == nil || len(lines) == 1 && (strings.EqualFold(lines[0], "keep-alive") || strings.EqualFold(lines[0], "close")) {
		return
	}
	options := listWithout(lines, func(option string) bool {
		return slices.Contains(names, http.CanonicalHeaderKey(option))
	})
	delete(header, "Connection")
	if options != nil {
		header["Connection"] = []string{strings.Join(options, ", ")}
	}
}

// listWithout returns the items of a comma-separated header that are not unwanted.
func listWithout(lines []string, unwanted func(item string) bool) (items []string) {
	for _, line := range lines {
		for item := range strings.SplitSeq(line, ",") {
			if item = strings.TrimSpace(item); item != "" && !unwanted(item) {
				items = append(items, item)
			}
		}
	}
	return items
}

type trailKey struct{}

// WithTrail sets the trail that upstreams get with requests made under the returned context.
func WithTrail(ctx context.Context, trail Trail) context.Context {
	return context.WithValue(ctx, trailKey{}, trail)
}

// WithTrailHeader returns a transport that writes the trail into each request. A transport runs after all of a
// host's header edits, so none of them can remove the trail. The operator gets no trail. Every attempt is recorded.
func WithTrailHeader(transport http.RoundTripper) http.RoundTripper {
	if inner := httpTransportOf(transport); inner != nil {
		return trailTransport{inner}
	}
	return Recorded{transport}
}

// trailTransport embeds the concrete type to keep the optional methods that reverse_proxy looks for.
type trailTransport struct{ *reverseproxy.HTTPTransport }

// RoundTrip edits the request in place, as Caddy's transport does. It is reverse_proxy's own copy.
func (t trailTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	WriteTrail(r)
	return Recorded{t.HTTPTransport}.RoundTrip(r)
}

// WriteTrail writes the trail of the request's context into its header. Without one it counts as a tenant's.
func WriteTrail(r *http.Request) {
	trail, ok := r.Context().Value(trailKey{}).(Trail)
	if !ok {
		trail = Trail{Hops: 1, ThroughTenant: true}
	}
	trail.writeTo(r.Header)
}
