package urlpath

import (
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

func init() {
	caddy.RegisterModule(Matcher{})
	caddy.RegisterModule(Stripper{})
}

// Matcher matches every spelling that an upstream might take for a path under Prefix.
type Matcher struct {
	Prefix        string `json:"prefix"`
	CaseSensitive bool   `json:"case_sensitive,omitempty"`
	// Exact matches only what every upstream would take for Prefix itself, with its final slash or lack of one.
	Exact bool `json:"exact,omitempty"`
	// Lenient widens Exact to what any upstream might take for it.
	Lenient bool `json:"lenient,omitempty"`

	prefix Prefix
}

func (Matcher) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.matchers.charon_path", New: func() caddy.Module { return new(Matcher) }}
}

func (m *Matcher) Provision(caddy.Context) error {
	m.prefix = NewPrefix(m.Prefix)
	return nil
}

func (m *Matcher) MatchWithError(r *http.Request) (bool, error) {
	path := Split(r.URL, m.prefix.Depth())
	switch {
	case !m.Exact:
		return m.prefix.Covers(path, m.CaseSensitive), nil
	case m.Lenient:
		return m.prefix.MayBe(path, m.CaseSensitive), nil
	}
	return m.prefix.Is(path, m.CaseSensitive), nil
}

// Stripper removes what a Matcher with the same Prefix matched, and puts Replacement in its place.
type Stripper struct {
	Prefix string `json:"prefix"`
	// Replacement is percent-encoded already, and has no final slash.
	Replacement string `json:"replacement,omitempty"`
	// Alone, if set, is what the path becomes when it is Prefix and no more.
	Alone string `json:"alone,omitempty"`

	segments prefix
}

func (Stripper) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_strip_prefix", New: func() caddy.Module { return new(Stripper) }}
}

func (s *Stripper) Provision(caddy.Context) error {
	s.segments = parsePrefix(s.Prefix)
	return nil
}

func (s *Stripper) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	if rest, ok := s.segments.cut(encoded(r.URL), false); ok {
		path := s.Replacement + rest
		if s.Alone != "" && rest == "/" && hasFinalSlash(r.URL.Path) == hasFinalSlash(s.Prefix) {
			path = s.Alone
		}
		setEncoded(r.URL, path)
		r.RequestURI = r.URL.RequestURI()
	}
	return next.ServeHTTP(w, r)
}

var (
	_ caddyhttp.RequestMatcherWithError = (*Matcher)(nil)
	_ caddyhttp.MiddlewareHandler       = (*Stripper)(nil)
)
