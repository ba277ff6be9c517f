package origin

import (
	"context"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/spelling"
)

func init() { caddy.RegisterModule(UnderscoreKeeper{}) }

// UnderscoreKeeper is Caddy's static list of trusted proxies, and also keeps a copy of the headers with "_" in their name.
//
// Caddy's server drops those before the first handler. Its expected_underscore_headers takes only names and
// prefixes that are known in advance, and drops their usual spelling instead. The source of trusted proxies is the
// one module that sees a request earlier.
type UnderscoreKeeper struct{ caddyhttp.StaticIPRange }

// kept has an http.Header for each *url.URL, which a request shares with its shallow copies.
// A source of trusted proxies may not change the request, so the headers cannot travel in it.
var kept sync.Map

func (UnderscoreKeeper) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.ip_sources.charon_keep_underscores", New: func() caddy.Module { return new(UnderscoreKeeper) }}
}

func (k *UnderscoreKeeper) GetIPRanges(r *http.Request) []netip.Prefix {
	var found http.Header
	for name, values := range r.Header {
		if strings.Contains(name, "_") && !strings.Contains(name, ".") {
			if found == nil {
				found = http.Header{}
			}
			found[name] = values
		}
	}
	if found != nil {
		key := r.URL
		kept.Store(key, found)
		// Caddy refuses some requests itself, and then nobody collects their headers.
		context.AfterFunc(r.Context(), func() { kept.Delete(key) })
	}
	return k.StaticIPRange.GetIPRanges(r)
}

// The proxy sets, removes or judges these headers, so no other spelling of them may reach an app. Names are in lower case.
var (
	reservedPrefixes = []string{"x-forwarded-", "x-original-", "charon-"}
	reservedNames    = []string{
		"x-real-ip", "x-request-id", "cdn-loop", "early-data", "http2-settings", "proxy-authorization",
		"content-length", "content-type", "content-encoding", "transfer-encoding",
	}
)

// RestoreUnderscores puts back what an UnderscoreKeeper kept. It leaves out the other spellings of a reserved header,
// of alsoReserved, and of any header that the request has, since a front proxy may have set that one.
func RestoreUnderscores(r *http.Request, alsoReserved string) {
	found, ok := kept.LoadAndDelete(r.URL)
	if !ok {
		return
	}
	for name, values := range found.(http.Header) {
		usual := strings.ToLower(strings.ReplaceAll(name, "_", "-"))
		isTaken := r.Header[http.CanonicalHeaderKey(usual)] != nil || slices.Contains(reservedNames, usual) ||
			slices.ContainsFunc(reservedPrefixes, func(prefix string) bool { return strings.HasPrefix(usual, prefix) }) ||
			spelling.Same(name, alsoReserved)
		if !isTaken {
			r.Header[name] = values
		}
	}
}

var _ caddyhttp.IPRangeSource = (*UnderscoreKeeper)(nil)
