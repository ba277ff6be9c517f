package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"charon.dev/proxy/internal/table"
)

// witness answers with its name and the address that the proxy's connection comes from.
func witness(t testing.TB, name string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, name, " ", r.RemoteAddr) }))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func TestConnectionsAreSharedOnlyWithinANamespaceAndUnderEqualSettings(t *testing.T) {
	p := start(t, options{})
	one, other := witness(t, "one"), witness(t, "other")
	denying := forward(one)
	denying["transport"] = object{"protocol": "charon_http", "deny": object{"prefixes": []string{"127.0.0.0/8"}}}
	p.apply(site("ns/a", "a.test", forward(one)), site("ns/b", "b.test", forward(one)), site("ns/c", "c.test", forward(other)),
		site("ns/denied", "denied.test", denying), site("stranger/a", "stranger.test", forward(one)))

	eventually(t, "neighbours share a connection", func() bool { return p.get("a.test", "/").body == p.get("b.test", "/").body })
	equal(t, p.get("a.test", "/").body == p.get("stranger.test", "/").body, false)
	equal(t, p.get("denied.test", "/").StatusCode, 502)
	equal(t, strings.Fields(p.get("c.test", "/").body)[0], "other")
}

func TestRemovingASiteLeavesItsNeighboursStreamsOpen(t *testing.T) {
	p := start(t, options{})
	app := forward(upstream(t))
	p.apply(site("ns/a", "a.test", app), site("ns/b", "b.test", app))
	handshake := []string{"Connection: Upgrade", "Upgrade: websocket"}
	removed, _ := p.send("127.0.0.1", head("a.test", "/", handshake...))
	kept, _ := p.send("127.0.0.1", head("b.test", "/", handshake...))
	p.apply(remove("sites", "ns/a"))
	_, err := removed.Read(make([]byte, 1))
	equal(t, fmt.Sprint(err), "EOF")
	must(kept.Write([]byte("x")))
	equal(t, must(kept.Read(make([]byte, 1))), 1)
}

func TestAQuietSiteHoldsNoGoroutineAndNoConnection(t *testing.T) {
	const sites = 100
	p := start(t, options{})
	app, before := upstream(t), p.gauge("go_goroutines")
	var changes []table.Change
	for i := range sites {
		changes = append(changes, site(fmt.Sprint(i, "/a"), standingDomain(i), forward(app)))
	}
	p.apply(changes...)
	for i := range sites {
		equal(t, p.get(standingDomain(i), "/").StatusCode, 200)
	}
	eventually(t, "the goroutines end", func() bool { return p.gauge("go_goroutines") < before+sites/2 })
}

func TestAnotherUpstreamIsTriedWithOrWithoutAPause(t *testing.T) {
	p := start(t, options{})
	for _, pause := range []string{"0s", "1ms"} {
		app := forward("")
		app["upstreams"] = []object{{"dial": p.address("1")}, {"dial": upstream(t)}}
		balancing := object{"retries": 1, "selection_policy": object{"policy": "round_robin"}}
		if pause != "0s" {
			balancing["try_interval"] = pause
		}
		app["load_balancing"] = balancing
		p.apply(site("ns/a", "a.test", app))
		for range 4 {
			equal(t, p.get("a.test", "/").StatusCode, 200)
		}
	}
}

func TestEveryTableIsReplacedUnderRequestsWithoutAFailure(t *testing.T) {
	p := start(t, options{})
	app, ca := upstream(t), issue(nil, "ca", time.Hour)
	version := func(n int) []table.Change {
		// Every other version changes the proxy's settings, so that shared modules are freed and loaded anew.
		forwarding := forward(app)
		forwarding["headers"] = object{"request": object{"set": object{"X-Version": []string{fmt.Sprint(n / 2 % 3)}}}}
		route := object{
			"match": []object{{"charon_client": object{"set": "allowed"}}},
			"handle": []object{
				{"handler": "charon_passwords", "realm": "r", "checks": []object{{"table_key": "users"}}},
				{"handler": "charon_rate_limit", "bucket": "b", "per_second": 1e6, "burst": 1e6},
				forwarding,
			},
		}
		own := issue(ca, "a.test", time.Hour)
		own.chain += ca.chain
		return []table.Change{
			routed("ns/a", "a.test", route), routed(fmt.Sprint("ns/", n), "b.test", route), remove("sites", fmt.Sprint("ns/", n-1)),
			keyPair(fmt.Sprint(n), own), certificate("a.test", fmt.Sprint(n)), remove("keyPairs", fmt.Sprint(n-1)),
			set("addressSets", "allowed", object{"prefixes": []string{"127.0.0.0/8", fmt.Sprintf("10.%d.0.0/16", n%256)}}),
			set("passwords", "users", object{"users": object{"ada": "{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g="}}),
			set("challenges", "token", object{"domain": "a.test", "keyAuthorization": fmt.Sprint(n)}),
		}
	}
	p.apply(version(0)...)

	const credentials = "Authorization: Basic YWRhOnBhc3N3b3Jk"
	done := make(chan struct{})
	var clients sync.WaitGroup
	defer clients.Wait()
	defer close(done)
	for _, request := range []func(){
		func() { equal(t, p.get("a.test", "/", credentials).StatusCode, 200) },
		func() { equal(t, p.get("b.test", "/", credentials).StatusCode, 200) },
		func() { equal(t, p.get("a.test", "/.well-known/acme-challenge/token").StatusCode, 200) },
		func() {
			conn, answer := p.send("127.0.0.1", head("a.test", "/", credentials, "Connection: Upgrade", "Upgrade: websocket"))
			defer conn.Close()
			equal(t, answer.StatusCode, 101)
		},
		func() {
			config := asking("a.test")
			config.InsecureSkipVerify, config.RootCAs = false, ca.pool()
			transport := overTCP(config)
			defer transport.CloseIdleConnections()
			answer := p.over(transport, "a.test")
			equal(t, answer.StatusCode, 401)
			equal(t, len(answer.TLS.PeerCertificates), 2)
		},
		func() {
			equal(t, p.health("/metrics").StatusCode, 200)
			equal(t, p.call("GET", "/tables", nil, nil)+p.call("GET", "/logs", nil, nil), 400)
		},
	} {
		clients.Go(func() {
			for {
				select {
				case <-done:
					return
				default:
					request()
				}
			}
		})
	}
	for n := range 60 {
		p.apply(version(n + 1)...)
	}
}
