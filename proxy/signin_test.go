package main

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"charon.dev/proxy/internal/telemetry"
)

// mockOperator serves under the proxy's current CA with a certificate for name, and returns its address.
func (p *proxy) mockOperator(name string, handler http.HandlerFunc) string {
	server := httptest.NewUnstartedServer(handler)
	server.TLS = &tls.Config{
		Certificates: []tls.Certificate{issue(p.ca, name, time.Hour).pair},
		ClientAuth:   tls.RequireAndVerifyClientCert, ClientCAs: p.ca.pool(),
	}
	server.StartTLS()
	p.t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func (p *proxy) guard(handler http.HandlerFunc) {
	login := object{"handler": "charon_login", "site": "ns/a", "operator": p.mockOperator("operator.charon.internal", handler)}
	p.apply(site("ns/a", "a.test", login, forward(upstream(p.t))))
}

func TestOnlyTheOperatorGetsCharonsCookies(t *testing.T) {
	p := start(t, options{})
	p.rotateCA()
	portal := func(name string) object {
		handler := forward(p.mockOperator(name, func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, r.Host, " ", r.Header["Cookie"])
		}))
		handler["transport"] = object{"protocol": "charon_operator"}
		return handler
	}
	p.apply(
		site("ns/a", "a.test", forward(upstream(t))),
		site("ns/portal", "portal.test", portal("operator.charon.internal")),
		site("ns/other", "other.test", portal("proxy.charon.internal")),
	)
	cookies := []string{`Cookie: charon_a=1; b="x y";c=charon_;  __Host-charon_d=2`, "Cookie: charon_e=3"}
	equal(t, strings.Join(p.get("a.test", "/", cookies...).Header["Seen-Cookie"], "|"), `b="x y";c=charon_`)
	equal(t, p.get("portal.test:8", "/", cookies...).body, `portal.test:8 [charon_a=1; __Host-charon_d=2; charon_e=3; b="x y";c=charon_]`)
	equal(t, p.get("other.test", "/", cookies...).StatusCode, 502)
}

func TestARefusalGoesToTheClient(t *testing.T) {
	p := start(t, options{})
	p.guard(func(w http.ResponseWriter, r *http.Request) {
		w.Header()["Set-Cookie"] = []string{"a=1", "b=2"}
		w.WriteHeader(http.StatusUnauthorized)
		for _, name := range []string{"Charon-Site", "Charon-Method", "Charon-Url", "Charon-Upgrade", "Cookie", "Accept", "Authorization"} {
			fmt.Fprint(w, r.Header[name])
		}
	})
	answer := p.get("a.test:81", "//x%2Fy?z", "Cookie: app=1; charon_s=2", "Accept: a/b", "Authorization: no", "Charon-Site: ns/b")
	equal(t, answer.StatusCode, 401)
	equal(t, len(answer.Header["Set-Cookie"]), 2)
	equal(t, answer.body, "[ns/a][GET][http://a.test:81//x%2Fy?z][false][charon_s=2][a/b][]")
}

func TestAPassIsSharedBrieflyAndOnlyWithItsCookie(t *testing.T) {
	p := start(t, options{})
	var asked atomic.Int32
	var ended atomic.Bool
	p.guard(func(w http.ResponseWriter, r *http.Request) {
		asked.Add(1)
		if ended.Load() || r.Header.Get("Cookie") != "charon_s=good" || strings.HasSuffix(r.Header.Get("Charon-Url"), "/callback") {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		w.Header().Set("X-Forwarded-User", "ada")
		w.WriteHeader(http.StatusNoContent)
	})
	const good, requests = "Cookie: charon_s=good", 30
	var group sync.WaitGroup
	for range requests {
		group.Go(func() {
			if user := p.get("a.test", "/", good, "Connection: x-forwarded-user").Header.Get("Seen-X-Forwarded-User"); user != "ada" {
				t.Errorf("the upstream saw %q", user)
			}
		})
	}
	group.Wait()
	equal(t, asked.Load() < requests, true)
	equal(t, p.get("a.test", "/", "Cookie: charon_s=bad").StatusCode, 401)
	equal(t, p.get("a.test", "/.charon/callback", good).StatusCode, 401)
	ended.Store(true)
	eventually(t, "the pass runs out", func() bool { return p.get("a.test", "/", good).StatusCode == 401 })
}

func TestAFailedQuestionIsAskedOnceMore(t *testing.T) {
	p := start(t, options{})
	var failures atomic.Int32
	p.guard(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Connection", "close")
		if failures.Add(-1) >= 0 {
			panic(http.ErrAbortHandler)
		}
		w.WriteHeader(http.StatusNoContent)
	})
	failures.Store(1)
	equal(t, p.get("a.test", "/").StatusCode, 200)
	failures.Store(2)
	equal(t, p.get("a.test", "/").StatusCode, 503)
}

func TestTheLastRequestsAreKeptRedacted(t *testing.T) {
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", text("abc")))
	for i := range 1002 {
		p.get("a.test", fmt.Sprintf("/%d?token=hunter2", i))
	}
	p.get("a.test", "/?next=hunter2"+strings.Repeat("x", 5000)+"%3Fcode%3D1")
	var logs struct{ Entries []telemetry.Entry }
	p.session = ""
	equal(t, p.call("GET", "/logs", nil, &logs), 200)
	equal(t, len(logs.Entries), 1000)
	first := logs.Entries[0]
	equal(t, time.Since(time.UnixMilli(first.At)) < time.Hour, true)
	first.At, first.DurationMs, first.RequestID = 0, 0, ""
	want := telemetry.Entry{Site: "ns/a", Client: "127.0.0.1", Method: "GET", Host: "a.test", URI: "/3?token=REDACTED", Status: 200, Size: 3}
	equal(t, fmt.Sprintf("%+v", first), fmt.Sprintf("%+v", want))
	equal(t, logs.Entries[999].URI, "/?next=REDACTED")
}
