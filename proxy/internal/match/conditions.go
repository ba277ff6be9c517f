package match

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// Conditions are what a request must have beside its path. They must agree with src/model/conditions.ts.
type Conditions struct {
	Methods []string `json:"methods"`
	Headers []Pair   `json:"headers"`
	Cookies []Pair   `json:"cookies"`
	Query   []Pair   `json:"query"`
}

type Pair struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// holdFor accepts any of a request's several values for one name, because upstreams differ in which they take.
func (c *Conditions) holdFor(r *Request) bool {
	if len(c.Methods) > 0 && !slices.ContainsFunc(c.Methods, r.hasMethod) {
		return false
	}
	for _, header := range c.Headers {
		if !r.hasHeader(header) {
			return false
		}
	}
	if len(c.Cookies) > 0 && r.cookies == nil {
		r.cookies = pairsIn(strings.Join(r.http.Header["Cookie"], ";"), ";", unquote)
	}
	if len(c.Query) > 0 && r.query == nil {
		r.query = pairsIn(r.http.URL.RawQuery, "&", unescape)
	}
	return hasAll(c.Cookies, r.cookies) && hasAll(c.Query, r.query)
}

// hasMethod counts HEAD as a GET, and CONNECT too: a WebSocket over HTTP/2 or HTTP/3 reaches its upstream as a GET.
func (r *Request) hasMethod(method string) bool {
	is := func(one string) bool { return strings.EqualFold(r.http.Method, one) }
	return is(method) || method == http.MethodGet && (is(http.MethodHead) || is(http.MethodConnect))
}

func (r *Request) hasHeader(header Pair) bool {
	if header.Name == "Host" {
		return r.http.Host == header.Value
	}
	return slices.Contains(r.http.Header[header.Name], header.Value)
}

func hasAll(wanted []Pair, sent map[Pair]bool) bool {
	return !slices.ContainsFunc(wanted, func(pair Pair) bool { return !sent[pair] })
}

// pairsIn keeps every pair. Go's own parsers drop some that upstreams accept.
func pairsIn(text, separator string, read func(string) string) map[Pair]bool {
	pairs := map[Pair]bool{}
	for pair := range strings.SplitSeq(text, separator) {
		name, value, _ := strings.Cut(pair, "=")
		pairs[Pair{read(name), read(value)}] = true
	}
	return pairs
}

func unquote(text string) string {
	text = strings.TrimSpace(text)
	if len(text) >= 2 && text[0] == '"' && text[len(text)-1] == '"' {
		return text[1 : len(text)-1]
	}
	return text
}

func unescape(text string) string {
	if decoded, err := url.QueryUnescape(text); err == nil {
		return decoded
	}
	return text
}
