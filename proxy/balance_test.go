package main

import (
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"charon.dev/proxy/internal/table"
)

func TestRequestsGoToReadyPodsThenTerminatingOnesThenTheClusterAddress(t *testing.T) {
	t.Parallel()
	p, apps := start(t, options{}), startApps(t, nil, "a", "b", "old", "cluster")
	p.apply(site("ns/a", "a.test", balanced(service("web", object{"address": apps[3].address}))))
	equal(t, p.spread("a.test", 2), "cluster:2")
	p.apply(set("pods", "web", object{"ready": endpoints(apps[:2]...), "terminating": endpoints(apps[2])}))
	equal(t, p.tally("a.test", 10)["old"], 0)
	apps[0].stop()
	equal(t, p.spread("a.test", 4), "b:4")
	apps[1].stop()
	equal(t, p.spread("a.test", 4), "old:4")
	apps[2].stop()
	equal(t, p.spread("a.test", 4), "cluster:4")
	equal(t, p.gauge("charon_proxy_pod_ejections_total"), 3)
	p.apply(readyPods("web"))
	equal(t, p.spread("a.test", 2), "cluster:2")
	equal(t, len(p.try(set("pods", "web", object{"ready": []object{{"address": "name:80"}}}))), 1)
	equal(t, p.spread("a.test", 2), "cluster:2")
}

func TestABusyPodIsPassedOverEvenAfterItsRowAndSiteAreReplaced(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	apps := startApps(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/stream" {
			_ = http.NewResponseController(w).Flush()
			<-r.Context().Done()
		}
	}, "busy", "b")
	p.apply(readyPods("web", apps[0]), site("ns/a", "a.test", balanced(service("web", nil))))
	stream, _ := p.send("127.0.0.1", head("a.test", "/stream"))
	p.apply(readyPods("web", apps...), site("ns/a", "a.test", balanced(service("web", object{"balance": "LeastRequests"}))),
		site("ns/b", "turns.test", balanced(service("web", object{"balance": "RoundRobin"}))))
	// A request may still count for a moment after its client has the answer.
	if counts := p.tally("a.test", 40); counts["b"] < 30 {
		t.Errorf("the busy pod was not passed over: %v", counts)
	}
	equal(t, p.spread("turns.test", 10), "b:5 busy:5")
	stream.Close()
	eventually(t, "the pod takes its turns again", func() bool { return p.spread("a.test", 10) == "b:5 busy:5" })
}

func TestAClientKeepsItsPodByItsAddress(t *testing.T) {
	t.Parallel()
	p, other, apps := start(t, options{}), start(t, options{}), startApps(t, nil, "a", "b", "c")
	p.apply(readyPods("web", apps...), site("ns/a", "a.test", balanced(service("web", object{"balance": "ClientAddress"}))))
	other.apply(set("pods", "web", object{"ready": endpoints(apps[2], apps[0], apps[1]), "clientAffinity": true}),
		site("ns/a", "a.test", balanced(service("web", nil))))
	podOf := func(through *proxy, client int) string {
		return appOf(through.exchange(fmt.Sprint("127.0.1.", client), head("a.test", "/")))
	}
	before, used := map[int]string{}, map[string]bool{}
	for client := 1; client <= 30; client++ {
		before[client] = podOf(p, client)
		used[before[client]] = true
		equal(t, podOf(other, client), before[client])
	}
	equal(t, len(used), 3)
	p.apply(readyPods("web", apps[:2]...))
	for client, name := range before {
		if name != "c" {
			equal(t, podOf(p, client), name)
		}
	}
}

func TestACookieKeepsItsBackendAndPodAcrossRolloutsAndReplicas(t *testing.T) {
	t.Parallel()
	p, other, apps := start(t, options{}), start(t, options{}), startApps(t, nil, "a", "b", "c", "canary", "api")
	sticky := func(key string, weight int) object {
		return service(key, object{"weight": weight, "affinity": object{"cookie": "route", "max_age": "1h"}})
	}
	p.apply(readyPods("web", apps[0]), site("ns/a", "a.test", balanced(sticky("web", 1))))
	given := p.get("a.test", "/").Cookies()[0]
	equal(t, fmt.Sprint(given.Name, given.Path, given.MaxAge, given.HttpOnly, given.Secure), "route/3600 true false")
	cookie := "Cookie: route=" + given.Value

	for _, replica := range []*proxy{p, other} {
		replica.apply(readyPods("web", apps[2], apps[0], apps[1]), readyPods("next", apps[3]), readyPods("api", apps[4]),
			site("ns/a", "a.test", balanced(sticky("next", 99), sticky("web", 1))), site("ns/b", "api.test", balanced(sticky("api", 1))))
		equal(t, replica.spread("a.test", 20, cookie), "a:20")
		equal(t, len(replica.get("a.test", "/", cookie).Cookies()), 0)
	}
	both := "Cookie: route=" + p.get("api.test", "/", cookie).Cookies()[0].Value
	equal(t, p.spread("a.test", 20, both), "a:20")

	apps[0].stop()
	moved := p.get("a.test", "/", cookie)
	equal(t, strings.Contains("b c", appOf(moved)), true)
	equal(t, appOf(other.get("a.test", "/", cookie)), appOf(moved))
	cookie = "Cookie: route=" + moved.Cookies()[0].Value
	equal(t, other.spread("a.test", 10, cookie), appOf(moved)+":10")

	p.apply(site("ns/a", "a.test", balanced(sticky("next", 1), sticky("web", 0))))
	equal(t, p.spread("a.test", 5, cookie), "canary:5")
	equal(t, p.spread("a.test", 5, "Cookie: route=..not/one"), "canary:5")
}

func TestHintsKeepRequestsOnTheNodeOrInTheZone(t *testing.T) {
	t.Parallel()
	p, apps := start(t, options{env: []string{"CHARON_NODE_NAME=n1"}}), startApps(t, nil, "node", "zone", "far")
	hinted := func(nodes, zones []string) table.Change {
		pods := endpoints(apps...)
		for i := range nodes {
			pods[i]["forNodes"] = nodes[i : i+1]
		}
		for i := range zones {
			pods[i]["forZones"] = zones[i : i+1]
		}
		return set("pods", "web", object{"ready": pods})
	}
	zones := []string{"z1", "z1", "z2"}
	p.apply(hinted(nil, zones), site("ns/a", "a.test", balanced(service("web", object{"balance": "RoundRobin"}))))
	equal(t, p.spread("a.test", 6), "far:2 node:2 zone:2")
	p.apply(set("nodes", "n1", object{"zone": "z1"}))
	equal(t, p.spread("a.test", 6), "node:3 zone:3")
	p.apply(hinted([]string{"n1"}, zones[:2]))
	equal(t, p.spread("a.test", 6), "far:2 node:2 zone:2")
	p.apply(hinted([]string{"n1", "n2", "n3"}, zones))
	equal(t, p.spread("a.test", 6), "node:6")
	apps[0].stop()
	equal(t, p.spread("a.test", 6), "zone:6")
	apps[1].stop()
	equal(t, p.spread("a.test", 6), "far:6")
}

func TestAPodThatAnswersWithErrorsIsLeftOutUntilItRecovers(t *testing.T) {
	t.Parallel()
	var isBroken atomic.Bool
	isBroken.Store(true)
	failing := func(w http.ResponseWriter, _ *http.Request) {
		if isBroken.Load() {
			w.WriteHeader(500)
		}
	}
	p, good, bad := start(t, options{}), startApp(t, "good", nil), startApps(t, failing, "bad", "worse")
	turns := object{"balance": "RoundRobin"}
	p.apply(readyPods("web", good, bad[0]), site("ns/a", "a.test", balanced(service("web", turns))),
		readyPods("all", bad...), site("ns/b", "all.test", balanced(service("all", turns))))
	equal(t, p.spread("a.test", 10), "500:5 good:5")
	p.apply(readyPods("web", bad[0], good))
	if counts := p.tally("a.test", 20); counts["good"] < 17 {
		t.Errorf("the failing pod was not left out: %v", counts)
	}
	equal(t, p.spread("all.test", 20), "500:20")
	equal(t, p.gauge("charon_proxy_pod_ejections_total"), 2)
	isBroken.Store(false)
	eventually(t, "the pod is back", func() bool { return p.spread("a.test", 4) == "bad:2 good:2" })
}

func TestWithoutAnOperatorTheClusterAddressIsUsed(t *testing.T) {
	t.Parallel()
	p, apps := start(t, options{}), startApps(t, nil, "pod", "cluster")
	p.lead(1, 1)
	p.apply(readyPods("web", apps[0]), site("ns/a", "a.test", balanced(service("web", object{"address": apps[1].address}))))
	eventually(t, "the row is stale", func() bool { return p.spread("a.test", 1) == "cluster:1" })
	p.lead(2, 60_000)
	equal(t, p.spread("a.test", 1), "cluster:1")
	equal(t, p.call("GET", "/session", nil, nil), 204)
	equal(t, p.spread("a.test", 1), "pod:1")
}

// lead opens a session whose contact ends after three times holdMs of silence.
func (p *proxy) lead(transitions, holdMs int64) {
	var inventory table.Inventory
	equal(p.t, p.call("POST", "/session", table.Claim{Holder: "leader", Transitions: transitions, HoldMs: holdMs}, &inventory), 200)
	p.session = inventory.Session
}

func TestAHeadlessServiceFallsBackToDNS(t *testing.T) {
	t.Parallel()
	dns := must(net.ListenPacket("udp", "127.0.0.1:0"))
	defer dns.Close()
	go answerWithLoopback(dns)
	p, listed := start(t, options{env: []string{"CHARON_DNS_SERVERS=" + dns.LocalAddr().String()}}), startApp(t, "listed", nil)
	port := listed.listener.Addr().(*net.TCPAddr).Port
	p.apply(site("ns/a", "a.test", balanced(object{"pods": "web", "dns": object{"name": "pods.svc.test.", "port": port}})),
		site("ns/b", "none.test", balanced(object{"dns": object{"name": "pods.svc.test.", "port_name": "http"}})))
	equal(t, p.spread("a.test", 2), "listed:2")
	p.apply(readyPods("web", startApp(t, "pod", nil)))
	equal(t, p.spread("a.test", 2), "pod:2")
	p.apply(readyPods("web", refusing(1), refusing(2)))
	equal(t, appOf(p.ask("POST", "a.test", "order")), "listed")
	equal(t, p.spread("none.test", 1), "503:1")
}

func TestWeightsShareTheRequestsAndAMissingServiceClosesOnlyItsShare(t *testing.T) {
	t.Parallel()
	p, apps := start(t, options{}), startApps(t, nil, "main", "off")
	p.apply(site("ns/a", "a.test", balanced(
		object{"address": apps[0].address, "weight": 75}, object{"address": apps[1].address, "weight": 0},
		object{"unavailable": "the Service is missing", "weight": 25},
	)), site("ns/b", "zero.test", balanced(object{"address": apps[1].address, "weight": 0})))
	// The bounds are six standard deviations from 100.
	if counts := p.tally("a.test", 400); counts["503"] < 48 || counts["503"] > 152 || counts["main"]+counts["503"] != 400 {
		t.Errorf("the shares are wrong: %v", counts)
	}
	equal(t, p.spread("zero.test", 1), "503:1")
}

func TestAnUnhealthyUpstreamIsLeftOutAndItsChecksEndWithItsLastSite(t *testing.T) {
	t.Parallel()
	var isSick atomic.Bool
	var checks, clockChecks atomic.Int32
	isSick.Store(true)
	checked := startApp(t, "checked", func(w http.ResponseWriter, r *http.Request) {
		if r.RequestURI == "/healthz?deep" && r.Host == "app.internal" {
			if checks.Add(1); isSick.Load() {
				w.WriteHeader(500)
			}
		}
	})
	clock := startApp(t, "steady", func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/healthz" {
			clockChecks.Add(1)
		}
	})
	backend := func(of *app) object {
		return object{"address": of.address, "host": "app.internal", "health_check": object{"path": "/healthz?deep", "interval": "1s"}}
	}
	denied := backend(clock)
	denied["transport"] = object{"deny": object{"prefixes": []string{"127.0.0.0/8"}}}
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", balanced(backend(checked), backend(clock))), site("ns/b", "alone.test", balanced(backend(checked))),
		site("ns/c", "clock.test", balanced(backend(clock))), site("ns/d", "denied.test", balanced(denied)))
	eventually(t, "the checks have failed", func() bool { return p.spread("alone.test", 1) == "503:1" && p.spread("denied.test", 1) == "503:1" })
	equal(t, p.spread("a.test", 20), "steady:20")
	equal(t, strings.Count(p.read("stderr"), "upstream is unhealthy"), 2)
	isSick.Store(false)
	eventually(t, "it is back", func() bool { return p.spread("a.test", 1) == "checked:1" })

	p.apply(remove("sites", "ns/a"), remove("sites", "ns/b"))
	awaitChecks := func(more int32) {
		until := clockChecks.Load() + more
		eventually(t, "the other upstream is checked", func() bool { return clockChecks.Load() >= until })
	}
	awaitChecks(1)
	last := checks.Load()
	awaitChecks(2)
	equal(t, checks.Load(), last)
}

func TestABadBackendIsRefused(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	for message, backend := range map[string]object{
		"either an address or dns": {},
		"missing port":             {"address": "host"},
		"is not LeastRequests":     service("web", object{"balance": "Random"}),
		"is not a cookie's name":   service("web", object{"affinity": object{"cookie": "a b"}}),
		"is not http, https":       service("web", object{"transport": object{"protocol": "ftp"}}),
		"unknown field":            service("web", object{"future": true}),
	} {
		if refusals := fmt.Sprint(p.try(site("ns/a", "a.test", balanced(backend)))); !strings.Contains(refusals, message) {
			t.Errorf("want %q, got %s", message, refusals)
		}
	}
}
