package urlpath

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

var targets = []string{
	"/", "/a//b%2Fc%7e?x=%2f;y", "/a|b%2F{é}", "//a|%2Fb", "/a#b", "/a/./b/%2E%2e/c", "/a/..%2Fb", `/a\..\b`, "/a/..;x/b",
	"//API;x=1/%761/a", `/api\v1%2fa`, "/;a%2Fb/api/v1/c", "/api/v1/", "/.git/config", "/a?f=../../etc/passwd",
}

// arrive is a request as a site's routes get it, or nil if it is refused before them.
func arrive(target string) *http.Request {
	u, err := url.ParseRequestURI(target)
	if err != nil || !strings.HasPrefix(target, "/") || strings.Contains(target, " ") || Normalize(u) != nil {
		return nil
	}
	return &http.Request{URL: u, RequestURI: target}
}

// names reads a decoded path as a liberal upstream would.
func names(decoded string) (found []string) {
	for _, segment := range strings.Split(strings.ReplaceAll(decoded, `\`, "/"), "/") {
		if name := strings.Split(segment, ";")[0]; name != "" {
			found = append(found, name)
		}
	}
	return found
}

func checkOnTheWire(t *testing.T, u *url.URL) {
	wire, _, _ := strings.Cut(u.RequestURI(), "?")
	if decoded, err := url.PathUnescape(wire); err != nil || decoded != u.Path || wire[0] != '/' || strings.ContainsAny(wire, " #") {
		t.Fatalf("routes see %q, and the upstream gets %q", u.Path, wire)
	}
	if found := names(u.Path); slices.Contains(found, ".") || slices.Contains(found, "..") {
		t.Fatalf("%q has a dot segment", wire)
	}
}

func FuzzUpstreamsGetThePathThatRoutesSee(f *testing.F) {
	for _, target := range targets {
		f.Add(target)
	}
	f.Fuzz(func(t *testing.T, target string) {
		r := arrive(target)
		if r == nil {
			return
		}
		checkOnTheWire(t, r.URL)
		wire := r.URL.RequestURI()
		if again := arrive(wire); again == nil || again.URL.RequestURI() != wire {
			t.Errorf("%q changes on a second pass", wire)
		}
		if sent, _ := url.ParseRequestURI(target); !strings.Contains(sent.Path, ".") && strings.Count(wire, "/") != strings.Count(target, "/") {
			t.Errorf("%q has other slashes than were sent", wire)
		}
	})
}

func FuzzNoSpellingEscapesItsPrefix(f *testing.F) {
	for _, target := range targets {
		f.Add("/api/v1", target)
	}
	f.Fuzz(func(t *testing.T, prefix, target string) {
		r := arrive(target)
		if r == nil {
			return
		}
		matches := func(m Matcher) bool {
			m.Prefix = prefix
			_ = m.Provision(caddy.Context{})
			ok, _ := m.MatchWithError(r)
			return ok
		}
		want, have := names(prefix), names(r.URL.Path)
		under := len(have) >= len(want) && slices.EqualFunc(have[:len(want)], want, strings.EqualFold)
		// With parameters, there is also a Java server's reading.
		if got := matches(Matcher{}); got != under && (under || !strings.Contains(target, ";")) {
			t.Fatalf("matched: %v", got)
		}
		exact, lenient := matches(Matcher{Exact: true}), matches(Matcher{Exact: true, Lenient: true})
		if same := under && len(have) == len(want); exact && !same || same && !lenient || lenient && !matches(Matcher{}) {
			t.Fatalf("exact: %v, lenient: %v", exact, lenient)
		}
		stripper := Stripper{Prefix: prefix}
		_ = stripper.Provision(caddy.Context{})
		_ = stripper.ServeHTTP(nil, r, caddyhttp.HandlerFunc(func(http.ResponseWriter, *http.Request) error { return nil }))
		checkOnTheWire(t, r.URL)
		if under && !slices.Equal(names(r.URL.Path), have[len(want):]) {
			t.Errorf("%q is left", r.URL.Path)
		}
	})
}

func FuzzEncodingHidesNoExploit(f *testing.F) {
	for _, target := range targets {
		f.Add(target, uint64(0x9e3779b97f4a7c15))
	}
	f.Fuzz(func(t *testing.T, target string, choices uint64) {
		plain := arrive(target)
		if plain == nil || strings.Contains(target, "%") {
			return
		}
		masked := "/"
		for i, c := range []byte(target[1:]) {
			spellings := map[byte][]string{'.': {".", "%2e", "%2E", "%252e"}, '/': {"/", "%2F", "%5c", "%252f"}}[c]
			if spellings == nil {
				masked += string([]byte{c})
			} else {
				masked += spellings[choices>>(i%32*2)&3]
			}
		}
		hidden := arrive(masked)
		if caught, _ := (Exploit{}).MatchWithError(plain); !caught || hidden == nil {
			return
		}
		if caught, _ := (Exploit{}).MatchWithError(hidden); !caught {
			t.Errorf("%q passes", masked)
		}
	})
}
