package main

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// forwardAs forwards with another Host, and with further operations on the request's headers.
func forwardAs(address, host string, operations object) object {
	set := object{"Host": []string{host}}
	if more, ok := operations["set"].(object); ok {
		maps.Copy(set, more)
	}
	handler := forward(address)
	handler["headers"] = object{"request": object{"set": set, "delete": operations["delete"]}}
	return handler
}

// headerEdits are the ways in which a host's owner might get rid of the trail.
var headerEdits = []object{
	nil,
	{"delete": []string{"CDN-Loop"}},
	{"delete": []string{"*"}},
	{"set": object{"CDN-Loop": []string{`charon; hops=-99, other; open="`}}},
	{"set": object{"Connection": []string{"cdn-loop"}}},
}

func TestALoopEndsWith508WhateverItsHostsDoToHeaders(t *testing.T) {
	one, other := start(t, options{}), start(t, options{})
	for _, edit := range headerEdits {
		denying := forwardAs(one.address("8080"), "a.test", edit)
		denying["transport"] = object{"protocol": "charon_http", "deny": object{"prefixes": []string{}}, "versions": []string{"h2c"}}
		one.apply(site("ns/self", "self.test", forwardAs(one.address("8080"), "self.test", edit)), site("ns/a", "a.test", forwardAs(other.address("8080"), "b.test", edit)))
		other.apply(site("release/b", "b.test", denying))
		for _, host := range []string{"self.test", "a.test"} {
			answer := one.get(host, "/", "Connection: CDN-Loop", "CDN-Loop: charon; hops=-5")
			equal(t, answer.body+answer.Header.Get("Cache-Control"), "508 Loop Detected\nno-store")
		}
	}
	eventually(t, "each loop took 16 hops", func() bool {
		return strings.Contains(one.health("/metrics").body, fmt.Sprintf(`{code="508",host="ns/self"} %d`, 17*len(headerEdits)))
	})
}

func TestChainsOfHostsAndAppsAreNoLoops(t *testing.T) {
	p := start(t, options{})
	// It calls its own host with the headers that it got, as server-side rendering does.
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/api" {
			fmt.Fprint(w, r.Header["Cdn-Loop"])
			return
		}
		call := must(http.NewRequest("GET", "http://"+p.address("8080")+"/api", nil))
		call.Host, call.Header = r.Host, r.Header
		fmt.Fprint(w, read(must(http.DefaultClient.Do(call))).body)
	}))
	defer app.Close()
	p.apply(site("ns/front", "front.test", forwardAs(p.address("8080"), "app.test", nil)), site("ns/app", "app.test", forward(app.Listener.Addr().String())))

	equal(t, p.get("front.test", "/", "CDN-Loop: charon; hops=99999999999999999999").StatusCode, 508)
	equal(t, p.get("front.test", "/", "CDN-Loop: cloudflare; loops=1").body, "[cloudflare; loops=1, charon; hops=3; tenant=1]")
}

func TestOnlyTheReleasesOwnHostsReachTheMetricsPort(t *testing.T) {
	p, other := start(t, options{}), start(t, options{})
	for _, edit := range headerEdits {
		for _, target := range []*proxy{p, other} {
			p.apply(site("ns/a", "a.test", forwardAs(target.address("9090"), "pod", edit)))
			for _, path := range []string{"/metrics", "/healthz"} {
				equal(t, p.get("a.test", path, "Connection: CDN-Loop", "CDN-Loop: charon; hops=1").StatusCode, 403)
			}
		}
	}
	p.apply(site("release/metrics", "metrics.test", forward(other.address("9090"))), site("ns/a", "a.test", forwardAs(p.address("8080"), "metrics.test", nil)))
	equal(t, strings.Contains(p.get("metrics.test", "/metrics").body, "charon_proxy_table_entries"), true)
	equal(t, p.get("a.test", "/metrics").StatusCode, 403)
	equal(t, p.get("metrics.test", "/metrics", "Charon-Tenant-Monitor: 1").StatusCode, 403)
	equal(t, p.get("metrics.test", "/healthz", "Charon-Tenant-Monitor: 1").StatusCode, 200)
}

func TestNoUpstreamReachesTheControlPort(t *testing.T) {
	p := start(t, options{})
	control := forward(p.address("9443"))
	control["transport"] = object{"protocol": "http", "tls": object{"insecure_skip_verify": true}}
	p.apply(site("ns/a", "a.test", control))
	equal(t, p.get("a.test", "/tables").StatusCode, 502)
}
