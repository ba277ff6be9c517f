package main

import (
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// harmlessPost is a JSON post of about this many bytes.
func harmlessPost(host string, size int) string {
	var fields []string
	for i := range size / 140 {
		fields = append(fields, fmt.Sprintf(`"note%d":"%s"`, i, strings.Repeat("Some plain words, and then a few more %d. ", 3)))
	}
	body := "{" + strings.ReplaceAll(strings.Join(fields, ","), "%d", "of") + "}"
	return fmt.Sprintf("POST / HTTP/1.1\r\nHost: %s\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", host, len(body), body)
}

// postHeavily sends twelve posts of 125 KB at once, and counts those that have been answered.
func (p *proxy) postHeavily(host string) (conns []net.Conn, answered *atomic.Int32) {
	answered = new(atomic.Int32)
	for range 12 {
		conn := must(net.Dial("tcp", p.address("8080")))
		p.t.Cleanup(func() { conn.Close() })
		must(io.WriteString(conn, harmlessPost(host, 125_000)))
		conns = append(conns, conn)
		go func() {
			if _, err := conn.Read(make([]byte, 1)); err == nil {
				answered.Add(1)
			}
		}()
	}
	return conns, answered
}

func startWithWAF(t testing.TB, settings object) *proxy {
	p := start(t, options{env: []string{"GOMAXPROCS=2"}})
	p.apply(site("heavy/a", "heavy.test", waf(settings), text("ok")), site("quiet/a", "quiet.test", waf(settings), text("ok")), site("quiet/b", "plain.test", text("ok")))
	return p
}

func TestHeavyBodiesHoldUpNobodyElseAndEndWithTheirClients(t *testing.T) {
	for name, settings := range map[string]object{"blocking": nil, "detecting": {"detect_only": true}} {
		t.Run(name, func(t *testing.T) {
			p := startWithWAF(t, settings)
			conns, answered := p.postHeavily("heavy.test")
			eventually(t, "one is through", func() bool { return answered.Load() > 0 })
			equal(t, p.get("quiet.test", "/").body, "ok")
			equal(t, p.get("heavy.test", "/").body, "ok")
			equal(t, p.exchange("127.0.0.1", harmlessPost("quiet.test", 20_000)).body, "ok")
			equal(t, p.exchange("127.0.0.9", harmlessPost("heavy.test", 20_000)).body, "ok")
			// Had the twelve run side by side, or ahead of the others, all would be done by now.
			done := int(answered.Load())
			equal(t, done < len(conns), true)

			for _, conn := range conns {
				conn.Close()
			}
			eventually(t, "the rest are logged", func() bool { return strings.Count(p.read("stdout"), `"site":"heavy/a"`) == 14 })
			// The one that was running counts too, unless it finished just then.
			equal(t, strings.Count(p.read("stdout"), `"status":499`) >= 11-done, true)
		})
	}
}

// BenchmarkBesideHeavyBodies reports the mean time of small requests while twelve heavy posts are inspected.
func BenchmarkBesideHeavyBodies(b *testing.B) {
	p := startWithWAF(b, nil)
	spent, rounds, peak := map[string]time.Duration{}, 0, 0.0
	for b.Loop() {
		for _, answered := p.postHeavily("heavy.test"); answered.Load() < 12; time.Sleep(20 * time.Millisecond) {
			for _, host := range []string{"plain.test", "quiet.test"} {
				started := time.Now()
				p.get(host, "/")
				spent[host] += time.Since(started)
			}
			rounds++
			peak = max(peak, p.gauge("process_resident_memory_bytes"))
		}
	}
	b.ReportMetric(spent["plain.test"].Seconds()*1e3/float64(rounds), "plain-ms")
	b.ReportMetric(spent["quiet.test"].Seconds()*1e3/float64(rounds), "waf-ms")
	b.ReportMetric(peak/(1<<20), "peak-MiB")
}
