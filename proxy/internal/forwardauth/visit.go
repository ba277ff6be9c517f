package forwardauth

import (
	"net/http"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/spelling"
)

const visitVar = "charon_forward_auth"

// A client's header with one of these names or prefixes does not reach the service, in any spelling.
var (
	withheldNames = []string{
		// These belong to the client's connection.
		"Connection", "Keep-Alive", "Proxy-Connection", "TE", "Trailer", "Transfer-Encoding", "Upgrade", "Expect",
		// These would change the form of the service's answer.
		"Accept-Encoding", "Range",
		// A service may believe these about the client's address, or about where to send the client.
		"Forwarded", "X-Real-IP", "X-Client-IP", "True-Client-IP", "CF-Connecting-IP", "X-ProxyUser-IP", "X-Scheme",
		"X-Rewrite-URL", "X-Authelia-URL",
	}
	withheldPrefixes = []string{":", "Content-", "If-", "X-Forwarded-", "X-Original-", "X-Auth-Request-", "X-Envoy-"}
)

// visit is what the gates of one request share. It is made before any of them edits the request, so that one
// service's answer cannot pass for the client's credentials at the next service.
type visit struct {
	// url is the one that the client asked for.
	url string
	// header is that of a question, before a gate adds its own.
	header http.Header
	// copied names the headers that gates have given to the request.
	copied  []string
	hasUser bool
}

func visitOf(r *http.Request) *visit {
	known, ok := caddyhttp.GetVar(r.Context(), visitVar).(*visit)
	if !ok {
		known = newVisit(r)
		caddyhttp.SetVar(r.Context(), visitVar, known)
	}
	return known
}

// newVisit describes the request as the site's routes see it, with the host normalized and dot segments resolved.
// Otherwise /public/../admin could meet the service's rule for one path and the app's handler for another.
func newVisit(r *http.Request) *visit {
	scheme, method := origin.Scheme.Of(r), r.Method
	host, port := origin.SplitHost(r.Host)
	if port != "" && !(scheme == "https" && port == "443" || scheme == "http" && port == "80") {
		host += ":" + port
	}
	if origin.IsExtendedConnect(r) {
		// The upstream gets a WebSocket from HTTP/2 or HTTP/3 as a GET.
		method = http.MethodGet
	}
	uri := "/" + strings.TrimPrefix(r.URL.RequestURI(), "/")
	client, _ := caddyhttp.GetVar(r.Context(), caddyhttp.ClientIPVarKey).(string)
	v := &visit{url: scheme + "://" + host + uri}
	v.header = http.Header{
		"X-Forwarded-Method": {method},
		"X-Forwarded-Proto":  {scheme},
		"X-Forwarded-Host":   {host},
		"X-Forwarded-Port":   {origin.Port.Of(r)},
		"X-Forwarded-Uri":    {uri},
		// Authelia believes the first address of a list, which is the one that a client can choose.
		"X-Forwarded-For":         {client},
		"X-Real-Ip":               {client},
		"X-Original-Method":       {method},
		"X-Original-Url":          {v.url},
		"X-Original-Uri":          {uri},
		"X-Auth-Request-Redirect": {v.url},
		// With this, Go adds none of its own if the client sent none.
		"User-Agent": nil,
	}
	hopByHop := namedInConnection(r.Header)
	for name, values := range r.Header {
		if !isWithheld(name) && !hopByHop[name] {
			v.header[name] = values
		}
	}
	return v
}

// namedInConnection reads that header once, since a request may have thousands of names both in it and beside it.
func namedInConnection(header http.Header) map[string]bool {
	names := map[string]bool{}
	for name := range strings.SplitSeq(strings.Join(header["Connection"], ","), ",") {
		names[http.CanonicalHeaderKey(strings.TrimSpace(name))] = true
	}
	return names
}

func isWithheld(name string) bool {
	return slices.ContainsFunc(withheldNames, func(withheld string) bool { return spelling.Same(name, withheld) }) ||
		slices.ContainsFunc(withheldPrefixes, func(prefix string) bool {
			return len(name) >= len(prefix) && spelling.Same(name[:len(prefix)], prefix)
		})
}

func (v *visit) hasCopied(name string) bool {
	return slices.ContainsFunc(v.copied, func(copied string) bool { return spelling.Same(name, copied) })
}
