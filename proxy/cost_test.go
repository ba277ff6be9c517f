package main

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"charon.dev/proxy/internal/table"
)

// These are for profiling; the recorded figures come from `npm run bench`. While one runs with
// CHARON_TEST_PROFILE=127.0.0.1:6060, the proxy serves /debug/pprof there.

// defaultSite is what the operator renders for a ProxyHost with a domain and a Service.
func defaultSite(key, domain, upstream string) table.Change {
	return routed(key, domain,
		object{
			"match":  []object{{"vars": object{"charon_scheme": []string{"http"}}}},
			"handle": []object{{"handler": "static_response", "status_code": 308, "headers": object{"Location": []string{"https://{http.vars.charon_host}{http.request.uri}"}}}},
		},
		object{"handle": []object{{
			"handler": "charon_forward", "backends": []object{{"pods": key, "address": upstream, "transport": object{"timeout": "60000ms"}}},
			"headers": object{"request": object{"set": object{"X-Real-Ip": []string{"{http.vars.client_ip}"}, "X-Forwarded-Port": []string{"{http.vars.charon_port}"}}}},
		}}},
	)
}

func standingDomain(i int) string { return fmt.Sprintf("host-%d.example.test", i) }

// standing gives each host an upstream and a certificate of its own.
func standing(b *testing.B, hosts int) (changes []table.Change) {
	app := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "ok") })}
	b.Cleanup(func() { app.Close() })
	ca := issue(nil, "ca", time.Hour)
	for i := range hosts {
		listener := must(net.Listen("tcp", fmt.Sprintf("127.202.%d.%d:0", i/250, 1+i%250)))
		go app.Serve(listener)
		key, domain := fmt.Sprintf("team-%d/host-%d", i%50, i), standingDomain(i)
		own := issue(ca, domain, time.Hour)
		own.chain += ca.chain
		changes = append(changes, defaultSite(key, domain, listener.Addr().String()), keyPair(key, own), certificate(domain, key))
	}
	return changes
}

func startProfiled(b *testing.B, edit func(object)) *proxy {
	return start(b, options{edit: edit, env: []string{"CHARON_TEST_PROFILE=" + os.Getenv("CHARON_TEST_PROFILE")}})
}

func (p *proxy) gauge(name string) float64 {
	return must(strconv.ParseFloat(regexp.MustCompile(`(?m)^` + name + ` (.*)$`).FindStringSubmatch(p.health("/metrics").body)[1], 64))
}

func (p *proxy) cpu() float64 { return p.gauge("process_cpu_seconds_total") }

// startWeighed also returns a function that collects the proxy's garbage and reads the size of its heap.
func startWeighed(b *testing.B) (*proxy, func() float64) {
	profile := cmp.Or(os.Getenv("CHARON_TEST_PROFILE"), fmt.Sprintf("127.203.%d.%d:6060", rand.N(256), 1+rand.N(254)))
	p := start(b, options{env: []string{"CHARON_TEST_PROFILE=" + profile}})
	return p, func() float64 {
		// The second collection empties the pools of buffers.
		for range 2 {
			read(must(http.Get("http://" + profile + "/debug/pprof/heap?gc=1")))
		}
		return p.gauge("go_memstats_heap_alloc_bytes")
	}
}

// BenchmarkModule reports the cost of a site with one handler that no other site has, as one with sign-in does.
func BenchmarkModule(b *testing.B) {
	const sites = 1000
	p, live := startWeighed(b)
	heap, cpu, added := live(), p.cpu(), 0
	for b.Loop() {
		var changes []table.Change
		for range sites {
			added++
			changes = append(changes, site(fmt.Sprint("team/", added), standingDomain(added), text(fmt.Sprint(added))))
		}
		p.apply(changes...)
	}
	b.ReportMetric((p.cpu()-cpu)*1e6/float64(added), "cpu-µs/site")
	b.ReportMetric((live()-heap)/float64(added), "heap-B/site")
}

// BenchmarkScrape reads the metrics of 10,000 sites that have each had a request.
func BenchmarkScrape(b *testing.B) {
	const sites = 10_000
	p := startProfiled(b, nil)
	for batch := range slices.Chunk(standing(b, sites), 300) {
		p.apply(batch...)
	}
	for i := range sites {
		equal(b, p.get(standingDomain(i), "/").StatusCode, 308)
	}
	cpu, allocated := p.cpu(), p.gauge("go_memstats_alloc_bytes_total")
	for b.Loop() {
		p.health("/metrics")
	}
	// Each of these readings is a scrape too.
	b.ReportMetric((p.gauge("go_memstats_alloc_bytes_total")-allocated)/float64(b.N+1)/(1<<20), "allocated-MiB/op")
	b.ReportMetric((p.cpu()-cpu)*1e3/float64(b.N+3), "cpu-ms/op")
	b.ReportMetric(p.gauge("process_resident_memory_bytes")/(1<<20), "resident-MiB")
}

func BenchmarkStartAndFirstSync(b *testing.B) {
	changes, cpu := standing(b, 5000), 0.0
	for b.Loop() {
		p := startProfiled(b, nil)
		p.apply(changes...)
		cpu += p.cpu()
	}
	b.ReportMetric(cpu/float64(b.N), "cpu-s/op")
}

func BenchmarkReplaceOneSite(b *testing.B) {
	for _, hosts := range []int{100, 10_000} {
		b.Run(strconv.Itoa(hosts), func(b *testing.B) {
			p := startProfiled(b, nil)
			p.apply(standing(b, hosts)...)
			before, port := p.cpu(), 0
			for b.Loop() {
				port++
				p.apply(defaultSite("team-0/host-0", standingDomain(0), fmt.Sprint("127.0.0.1:", port)))
			}
			b.ReportMetric((p.cpu()-before)*1e6/float64(b.N), "cpu-µs/op")
		})
	}
}

// BenchmarkMonitoredHosts takes a minute a round: each host is checked once, and metrics are scraped four times.
func BenchmarkMonitoredHosts(b *testing.B) {
	const hosts = 5000
	p := startProfiled(b, nil)
	empty, peak := p.gauge("process_resident_memory_bytes"), 0.0
	for batch := range slices.Chunk(standing(b, hosts), 15) {
		p.apply(batch...)
	}
	for b.Loop() {
		turns := time.Tick(time.Minute / hosts)
		for i := range hosts {
			<-turns
			monitor := overTCP(asking(standingDomain(i)))
			equal(b, p.over(monitor, standingDomain(i)).StatusCode, 200)
			monitor.CloseIdleConnections()
			if (i+1)%(hosts/4) == 0 {
				peak = max(peak, p.gauge("process_resident_memory_bytes"))
			}
		}
	}
	b.ReportMetric((peak-empty)/hosts, "resident-B/host")
	b.ReportMetric(p.gauge("go_goroutines"), "goroutines")
}

// BenchmarkChurn reports what stays in the heap after sites, with all that is theirs, have come and gone under new names.
func BenchmarkChurn(b *testing.B) {
	p, heap := startWeighed(b)
	app, ca := upstream(b), issue(nil, "ca", time.Hour)
	rounds := 0
	round := func() {
		rounds++
		key, domain := fmt.Sprint("team/passing-", rounds), standingDomain(rounds)
		header := object{"handler": "headers", "response": object{"set": object{"X-Version": []string{key}}}}
		p.apply(site(key, domain, header, forward(app)), keyPair(key, issue(ca, domain, time.Hour)), certificate(domain, key),
			set("addressSets", key, object{"prefixes": []string{"192.0.2.1/32"}}))
		visitor := overTCP(asking(domain))
		equal(b, p.over(visitor, domain).StatusCode, 200)
		visitor.CloseIdleConnections()
		p.apply(remove("sites", key), remove("keyPairs", key), remove("certificates", domain), remove("addressSets", key))
	}
	live := func() float64 {
		// A removed site stays for a few seconds, for its requests.
		time.Sleep(4 * time.Second)
		return heap()
	}
	// Enough to fill the log of recent requests.
	for range 2000 {
		round()
	}
	before := live()
	for b.Loop() {
		round()
	}
	b.ReportMetric((live()-before)/float64(b.N), "kept-B/op")
}

// BenchmarkRequest compares the proxy's CPU time at 10,000 hosts with that of one plain route in the same program.
// The two take turns, so that other work on the machine weighs on both.
func BenchmarkRequest(b *testing.B) {
	changes := standing(b, 10_000)
	for name, logged := range map[string]bool{"logged": true, "unlogged": false} {
		b.Run(name, func(b *testing.B) {
			app := upstream(b)
			charon := startProfiled(b, func(config object) { config["apps"].(object)["charon"].(object)["access_log"] = logged })
			charon.apply(append(changes, defaultSite("ns/a", "a.test", app))...)
			plain := start(b, options{edit: func(config object) {
				server := config["apps"].(object)["http"].(object)["servers"].(object)["https"].(object)
				maps.Copy(server, object{"routes": []object{{"handle": []object{forward(app)}}}})
				if logged {
					server["logs"] = object{}
				}
				delete(config, "logging")
			}})
			toCharon, toPlain := overTCP(asking("a.test")), overTCP(asking("a.test"))
			toCharon.ForceAttemptHTTP2, toPlain.ForceAttemptHTTP2 = false, false
			charonBefore, plainBefore := charon.cpu(), plain.cpu()
			for b.Loop() {
				for range 100 {
					equal(b, charon.over(toCharon, "a.test").StatusCode, 200)
				}
				for range 100 {
					equal(b, plain.over(toPlain, "a.test").StatusCode, 200)
				}
			}
			b.ReportMetric((charon.cpu()-charonBefore)*1e4/float64(b.N), "charon-µs/request")
			b.ReportMetric((plain.cpu()-plainBefore)*1e4/float64(b.N), "plain-µs/request")
		})
	}
}
