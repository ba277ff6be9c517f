package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"charon.dev/proxy/internal/table"
)

func always(handlers ...object) object { return object{"handle": handlers} }

func under(prefix string, handlers ...object) object {
	return object{"match": []object{{"charon_path": object{"prefix": prefix}}}, "handle": handlers}
}

func subroute(routes ...object) object { return object{"handler": "subroute", "routes": routes} }

func sharedRow(key string, routes ...object) table.Change {
	return set("shared", key, object{"routes": routes})
}

func runShared(key string) object { return object{"handler": "charon_shared", "key": key} }

func responseHeader(name, value string) object {
	return object{"handler": "headers", "response": object{"set": object{name: []string{value}}, "deferred": true}}
}

func TestARuleRunsItsChainAndFallsThroughIfThatAnswersNothing(t *testing.T) {
	p := start(t, options{})
	ending := under("/api/end")
	ending["terminal"] = true
	p.apply(routed("ns/a", "a.test",
		under("/api", subroute(
			always(responseHeader("X-Rule", "api")),
			under("/api/deep", subroute(under("/api/deep/er", text("deeper")))),
			under("/api/app", object{"handler": "charon_strip_prefix", "prefix": "/api"}, forward(upstream(t))),
			ending,
		), responseHeader("X-After", "yes")),
		always(text("rest")),
	))
	for target, want := range map[string]string{
		"/api/app/x":   "200 /app/x api ",
		"/api/deep/er": "200 deeper api ",
		"/api/deep":    "200 rest api yes",
		"/other":       "200 rest  ",
		"/api/end":     "404 404 Not Found\n  ",
	} {
		answer := p.get("a.test", target)
		equal(t, fmt.Sprint(answer.StatusCode, " ", answer.body, " ", answer.Header.Get("X-Rule"), " ", answer.Header.Get("X-After")), want)
	}
}

func TestAReverseProxyInAChainSharesItsConnections(t *testing.T) {
	p := start(t, options{})
	app := forward(witness(t, "app"))
	p.apply(site("ns/a", "a.test", app), site("ns/b", "b.test", subroute(always(subroute(always(app))))))
	eventually(t, "both use one connection", func() bool { return p.get("a.test", "/").body == p.get("b.test", "/").body })
}

func TestAFaultInAChainRefusesTheSite(t *testing.T) {
	p := start(t, options{})
	for want, handler := range map[string]object{
		"route 0: handler 0: route 1: handler 0: ": subroute(always(), always(object{"handler": "unheard_of"})),
		`unknown field "errors"`:                   {"handler": "subroute", "errors": object{}},
		"key is required":                          runShared(""),
	} {
		equal(t, strings.Contains(p.try(site("ns/a", "a.test", handler, text("open")))[0].Error, want), true)
		equal(t, p.get("a.test", "/").StatusCode, 503)
	}
}

func TestSitesRunTheLatestVersionOfASharedRow(t *testing.T) {
	p := start(t, options{})
	policy := func(version string) table.Change {
		return sharedRow("platform/policy",
			always(responseHeader("X-Policy", version), object{"handler": "charon_errors"}),
			always(object{"handler": "charon_waf", "paranoia_level": 1}),
			object{"match": []object{{"charon_client": object{"set": "banned"}}}, "handle": []object{text("banned")}},
		)
	}
	p.apply(
		site("one/a", "a.test", runShared("platform/policy"), text("a")),
		site("two/b", "b.test", subroute(always(runShared("platform/policy")), always(runShared("platform/policy"), text("b")))),
		set("addressSets", "banned", object{"prefixes": []string{"127.0.0.9/32"}}),
	)
	for _, version := range []string{"1", "2"} {
		p.apply(policy(version))
		for _, name := range []string{"a", "b"} {
			passed, blocked := p.get(name+".test", "/"), p.get(name+".test", "/?q=%3Cscript%3Ealert(1)%3C/script%3E")
			equal(t, passed.body+passed.Header.Get("X-Policy"), name+version)
			equal(t, fmt.Sprint(blocked.StatusCode, blocked.Header.Get("X-Policy")), "403"+version)
			equal(t, p.exchange("127.0.0.9", head(name+".test", "/")).body, "banned")
		}
	}
	equal(t, strings.Contains(p.read("stderr"), `"site":"two/b"`), true)
}

func TestAMissingOrRefusedSharedRowAnswers503(t *testing.T) {
	p := start(t, options{})
	p.apply(routed("ns/a", "a.test", under("/guarded", runShared("ns/row")), always(text("open"))), sharedRow("ns/other"))
	equal(t, p.get("a.test", "/guarded").StatusCode, 503)
	equal(t, p.get("a.test", "/").StatusCode, 200)
	for _, broken := range []table.Change{
		remove("shared", "ns/row"),
		set("shared", "ns/row", object{"unheard_of": true}),
		sharedRow("ns/row", always(object{"handler": "unheard_of"})),
		sharedRow("ns/row", always(runShared("ns/other"))),
		sharedRow("ns/row", always(subroute(always(runShared("ns/row"))))),
	} {
		p.apply(sharedRow("ns/row"))
		equal(t, p.get("a.test", "/guarded").StatusCode, 200)
		equal(t, len(p.try(broken)) == 1, broken.Value != nil)
		equal(t, p.get("a.test", "/guarded").StatusCode, 503)
	}
}

func TestARequestInFlightStillRunsARowThatWentWithItsReference(t *testing.T) {
	p := start(t, options{})
	for _, rowFirst := range []bool{true, false} {
		p.apply(sharedRow("ns/row", always(responseHeader("X-Policy", "old"))),
			site("ns/a", "a.test", object{"handler": "charon_waf", "paranoia_level": 1}, runShared("ns/row"), text("old")))
		// The WAF asks for the body, and the request waits there until the client sends it.
		conn, interim := p.send("127.0.0.1", "POST / HTTP/1.1\r\nHost: a.test\r\nUser-Agent: test\r\nContent-Type: application/json\r\n"+
			"Content-Length: 2\r\nExpect: 100-continue\r\nConnection: close\r\n\r\n")
		equal(t, interim.StatusCode, 100)
		batch := []table.Change{remove("shared", "ns/row"), site("ns/a", "a.test", text("new"))}
		if !rowFirst {
			batch[0], batch[1] = batch[1], batch[0]
		}
		p.apply(batch...)
		must(io.WriteString(conn, "{}"))
		answer := string(must(io.ReadAll(conn)))
		equal(t, strings.HasPrefix(answer, "HTTP/1.1 200") && strings.Contains(answer, "X-Policy: old"), true)
	}
}

func TestReplacingASharedRowLeavesItsStreamsOpen(t *testing.T) {
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", runShared("ns/row")), sharedRow("ns/row", always(forward(upstream(t)))))
	conn, _ := p.send("127.0.0.1", head("a.test", "/", "Connection: Upgrade", "Upgrade: websocket"))
	p.apply(sharedRow("ns/row", always(text("new"))))
	equal(t, p.get("a.test", "/").body, "new")
	must(conn.Write([]byte("x")))
	equal(t, must(conn.Read(make([]byte, 1))), 1)
}

func TestASitesRequestHeadersReplaceThoseOfEachReverseProxy(t *testing.T) {
	p := start(t, options{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Host)
		for _, name := range []string{"X-Kept", "X-Replaced", "X-Unset", "X-Restored", "X-Dropped", "X-Forwarded-For"} {
			fmt.Fprint(w, "|", r.Header.Get(name))
		}
	}))
	t.Cleanup(server.Close)
	address := server.Listener.Addr().String()
	own, retrying := forward(address), forward(address)
	own["headers"] = object{"request": object{
		"set":    object{"X-Kept": []string{"own"}, "x-replaced": []string{"own"}, "X-Unset": []string{"own"}},
		"delete": []string{"x-restored", "X-Dropped"},
	}}
	retrying["headers"], retrying["load_balancing"] = own["headers"], object{"try_duration": "1s"}
	routes := []object{under("/own", subroute(always(own))), under("/retrying", retrying), always(forward(address))}
	p.apply(routed("ns/plain", "plain.test", routes...), set("sites", "ns/a", object{
		"domains": []string{"a.test"}, "routes": routes,
		"requestHeaders": object{
			"set":    object{"Host": []string{"inner"}, "X-Replaced": []string{`\{site\}`}, "X-Restored": []string{"{http.vars.charon_site}"}},
			"delete": []string{"X-Unset", "X-Forwarded-For"},
		},
	}))
	sent := []string{"X-Unset: client", "X-Dropped: client"}
	for _, target := range []string{"/own", "/retrying"} {
		equal(t, p.get("a.test", target, sent...).body, "inner|own|{site}||ns/a||")
		equal(t, p.get("plain.test", target, sent...).body, "plain.test|own|own|own|||127.0.0.1")
	}
	equal(t, p.get("a.test", "/", sent...).body, "inner||{site}||ns/a|client|")
}
