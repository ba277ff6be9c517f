package main

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/quic-go/quic-go/http3"

	"charon.dev/proxy/internal/table"
)

type entryPoint struct{ http, https, http3 string }

var (
	public   = entryPoint{"8080", "8443", "8443"}
	internal = entryPoint{"10000", "10001", "10002"}
	// lab has no HTTP/3.
	lab = entryPoint{"10003", "10004", ""}
)

func startWithEntryPoints(t *testing.T) *proxy {
	t.Parallel()
	p := start(t, options{
		args: []string{"--adapter", "charon"},
		env:  []string{`CHARON_ENTRY_POINTS={"internal":{"http":10000,"https":10001,"http3":10002},"lab":{"http":10003,"https":10004}}`},
	})
	for _, port := range []string{internal.http, internal.https, lab.http, lab.https} {
		eventually(t, "port "+port+" is open", func() bool {
			conn, err := net.Dial("tcp", p.address(port))
			return err == nil && conn.Close() == nil
		})
	}
	return p
}

func siteAt(key, domain string, entryPoints []string, handlers ...object) table.Change {
	return set("sites", key, object{"domains": []string{domain}, "entryPoints": entryPoints, "http2": true, "routes": []object{{"handle": handlers}}})
}

var onlyInternal = []string{"internal"}

func (p *proxy) sendAt(at entryPoint, from, raw string) (net.Conn, *http.Response) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	conn := must(dialer.Dial("tcp", p.address(at.http)))
	p.t.Cleanup(func() { conn.Close() })
	check(conn.SetDeadline(time.Now().Add(30 * time.Second)))
	must(io.WriteString(conn, raw))
	return conn, must(http.ReadResponse(bufio.NewReader(conn), nil))
}

func (p *proxy) exchangeAt(at entryPoint, from, raw string) response {
	_, answer := p.sendAt(at, from, raw)
	return read(answer)
}

func (p *proxy) getAt(at entryPoint, host, target string, headers ...string) response {
	return p.exchangeAt(at, "127.0.0.1", head(host, target, headers...))
}

var tlsProtocols = []string{"HTTP/1.1", "HTTP/2.0", "HTTP/3.0"}

// overTLS makes a new connection, on which it offers no protocol above the given one.
func (p *proxy) overTLS(at entryPoint, protocol string, config *tls.Config, host string) response {
	port := at.https
	var transport http.RoundTripper = &http.Transport{TLSClientConfig: config.Clone(), ForceAttemptHTTP2: protocol == "HTTP/2.0"}
	if protocol == "HTTP/3.0" {
		quic := &http3.Transport{TLSClientConfig: config}
		p.t.Cleanup(func() { quic.Close() })
		port, transport = at.http3, quic
	}
	request := must(http.NewRequest("GET", "https://"+p.address(port), nil))
	request.Host = host
	return read(must(transport.RoundTrip(request)))
}

// impression is all that a client can tell one answer from another by.
func (r response) impression() string {
	header := r.Header.Clone()
	header.Del("Date")
	header.Del("X-Request-Id")
	seen := fmt.Sprint(r.Proto, r.StatusCode, header, r.body)
	if r.TLS != nil {
		seen += r.subject() + r.TLS.NegotiatedProtocol
	}
	return seen
}

func TestAnInternalHostIsLikeAnUnknownNameAtOtherEntryPoints(t *testing.T) {
	p := startWithEntryPoints(t)
	p.apply(
		keyPair("wiki", issue(nil, "wiki", time.Hour)), certificate("internal/wiki.x.test", "wiki"),
		siteAt("ns/wiki", "wiki.x.test", onlyInternal, text("secret")),
		set("sites", "ns/old", object{"domains": []string{"old.x.test"}, "entryPoints": onlyInternal, "http2": false}),
		site("ns/shop", "shop.test", text("shop")),
	)
	for _, protocol := range tlsProtocols {
		own := p.overTLS(internal, protocol, asking("wiki.x.test"), "wiki.x.test")
		equal(t, own.Proto+own.body+own.subject(), protocol+"secretwiki")
		equal(t, p.overTLS(internal, protocol, asking("shop.test"), "shop.test").StatusCode, 404)
	}
	equal(t, p.overTLS(internal, "HTTP/2.0", asking("old.x.test"), "old.x.test").Proto, "HTTP/1.1")

	impressions := func(name string) (all []string) {
		for _, protocol := range tlsProtocols {
			for _, names := range [][2]string{{name, name}, {"shop.test", name}, {name, "shop.test"}, {"internal/" + name, name}, {"", name + ":10001"}} {
				all = append(all, p.overTLS(public, protocol, asking(names[0]), names[1]).impression())
			}
		}
		claims := []string{"X-Forwarded-Host: " + name, "X-Forwarded-Port: 10000", "Forwarded: host=" + name, "Cdn-Loop: charon; at=internal"}
		for _, at := range []entryPoint{public, lab} {
			all = append(all,
				p.getAt(at, name, "/").impression(),
				p.getAt(at, "shop.test", "http://"+name+":10000/").impression(),
				p.exchangeAt(at, frontProxy, head(name, "/", claims...)).impression(),
				p.exchangeAt(at, loadBalancer, "PROXY TCP4 192.0.2.7 "+p.ip+" 1000 10000\r\n"+head(name, "/")).impression(),
			)
		}
		return all
	}
	compare := func() {
		unknown := impressions("none.x.test")
		for _, name := range []string{"wiki.x.test", "old.x.test"} {
			for i, seen := range impressions(name) {
				equal(t, seen, unknown[i])
			}
		}
	}
	equal(t, p.get("wiki.x.test", "/").StatusCode, 404)
	compare()
	p.apply(site("release/default", "*", text("default")))
	equal(t, p.get("wiki.x.test", "/").body, "default")
	compare()
	p.apply(keyPair("wild", issue(nil, "wild", time.Hour)), certificate("*.x.test", "wild"), site("ns/any", "*.x.test", text("wildcard")))
	equal(t, p.get("wiki.x.test", "/").body, "wildcard")
	compare()
}

func TestASessionOfOneEntryPointDoesNotResumeAtAnother(t *testing.T) {
	p := startWithEntryPoints(t)
	// Both present the placeholder, so only the ticket's key sets them apart.
	p.apply(siteAt("ns/wiki", "wiki.test", onlyInternal, text("secret")))
	for _, protocol := range tlsProtocols {
		config := asking("wiki.test")
		config.ClientSessionCache = tls.NewLRUClientSessionCache(1)
		eventually(t, "a session resumes", func() bool { return p.overTLS(internal, protocol, config, "wiki.test").TLS.DidResume })
		equal(t, p.overTLS(public, protocol, config, "wiki.test").TLS.DidResume, false)
	}
}

func TestEachEntryPointHasTheBootConfigsSettingsAndItsOwnHTTP3(t *testing.T) {
	p := startWithEntryPoints(t)
	p.apply(siteAt("ns/a", "a.test", []string{"internal", "lab"}, text("{http.vars.charon_entry_point} {http.vars.client_ip}")), siteAt("ns/b", "b.test", []string{}, text("b")))
	equal(t, p.exchangeAt(lab, frontProxy, head("a.test", "/", "X-Forwarded-For: 192.0.2.1")).body, "lab 192.0.2.1")
	equal(t, p.exchangeAt(internal, loadBalancer, "PROXY TCP4 192.0.2.7 192.0.2.8 1000 8080\r\n"+head("a.test", "/")).body, "internal 192.0.2.7")
	eventually(t, "HTTP/3 is advertised", func() bool {
		return p.overTLS(internal, "HTTP/2.0", asking("a.test"), "a.test").Header.Get("Alt-Svc") == `h3=":443"; ma=86400`
	})
	equal(t, p.overTLS(lab, "HTTP/2.0", asking("a.test"), "a.test").Header.Get("Alt-Svc"), "")
	for _, at := range []entryPoint{public, internal, lab} {
		equal(t, p.getAt(at, "b.test", "/").StatusCode, 404)
	}

	probe := must(http.NewRequest("GET", "https://"+p.address("9443"), nil))
	probe.Host = "a.test"
	probe.Header.Set("Charon-Probe", "ns/a https")
	equal(t, strings.Fields(read(must(p.control.Do(probe))).body)[0], "internal")
}

func TestAStoppingProxyFinishesTheRequestsOfEveryEntryPoint(t *testing.T) {
	p := startWithEntryPoints(t)
	arrived, release := make(chan struct{}), make(chan struct{})
	slow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		close(arrived)
		<-release
		fmt.Fprint(w, "done")
	}))
	defer slow.Close()
	p.apply(siteAt("ns/a", "a.test", onlyInternal, forward(slow.Listener.Addr().String())))
	body := make(chan string)
	go func() { body <- p.getAt(internal, "a.test", "/").body }()
	<-arrived
	check(p.command.Process.Signal(syscall.SIGTERM))
	eventually(t, "the port closes", func() bool {
		conn, err := net.Dial("tcp", p.address(internal.http))
		return err != nil || conn.Close() != nil
	})
	close(release)
	equal(t, <-body, "done")
}

func TestATenantsHostIsNoWayIntoAnotherEntryPoint(t *testing.T) {
	p := startWithEntryPoints(t)
	inward := func(host string, edit object) object { return forwardAs(p.address(internal.http), host, edit) }
	both := []string{"default", "internal"}
	for _, edit := range headerEdits {
		p.apply(
			siteAt("ns/wiki", "wiki.test", onlyInternal, text("secret")), siteAt("ns/docs", "docs.test", both, text("docs")),
			siteAt("other/direct", "direct.test", both, inward("wiki.test", edit)),
			site("other/chain", "chain.test", inward("direct.test", edit)),
			site("other/mirror", "mirror.test", inward("docs.test", edit)),
			site("release/door", "door.test", inward("wiki.test", edit)),
			site("release/open", "open.test", inward("direct.test", edit)),
		)
		for _, host := range []string{"direct.test", "chain.test", "open.test"} {
			for _, forged := range []string{"other", "charon; at=internal", "charon; hops=1; tenant=1; at=internal", "charon; hops=1; at=elsewhere"} {
				equal(t, p.get(host, "/", "Cdn-Loop: "+forged).StatusCode, 404)
			}
		}
		equal(t, p.getAt(internal, "direct.test", "/").body, "secret")
		equal(t, p.get("mirror.test", "/").body, "docs")
		equal(t, p.get("door.test", "/").body, "secret")
	}
	// Another install's entry points mean nothing here.
	equal(t, p.get("mirror.test", "/", "Cdn-Loop: charon; hops=1; tenant=1; at=elsewhere").body, "docs")
}

func TestAStreamEndsWhenItsHostLeavesItsEntryPoint(t *testing.T) {
	p := startWithEntryPoints(t)
	app := forward(upstream(t))
	p.apply(siteAt("ns/a", "a.test", []string{"default", "internal"}, app), site("ns/b", "b.test", app), site("release/default", "*", app))
	conn, _ := p.sendAt(internal, "127.0.0.1", head("a.test", "/", "Connection: Upgrade", "Upgrade: websocket"))
	inside, outside := socket{t, conn}, p.upgrade("127.0.0.1", "a.test", "/")
	renamed, unnamed := p.upgrade("127.0.0.1", "b.test", "/"), p.upgrade("127.0.0.1", "none.test", "/")
	p.apply(siteAt("ns/a", "a.test", onlyInternal, app), site("ns/b", "c.test", app))
	outside.awaitClose()
	renamed.awaitClose()
	p.awaitRechecks()
	inside.requireOpen()
	unnamed.requireOpen()
}

func TestADefaultSiteAnswersWhatNoHostHasExceptChallenges(t *testing.T) {
	p := startWithEntryPoints(t)
	p.apply(
		site("release/outer", "*", text("outer")), siteAt("release/inner", "*", onlyInternal, text("inner")),
		keyPair("inner", issue(nil, "inner", time.Hour)), certificate("internal/*", "inner"),
		keyPair("spare", issue(nil, "spare", time.Hour)), certificate("spare.test", "spare"),
		siteAt("ns/wiki", "wiki.test", onlyInternal, text("wiki")),
		set("challenges", "token", object{"domain": "wiki.test", "keyAuthorization": "proof"}),
	)
	for _, host := range []string{"none.test", p.ip, "[2001:db8::1]:80"} {
		equal(t, p.get(host, "/").body+p.getAt(internal, host, "/").body, "outerinner")
		equal(t, p.getAt(lab, host, "/").StatusCode, 404)
	}
	equal(t, p.exchange("127.0.0.1", "GET / HTTP/1.0\r\n\r\n").body, "outer")
	for _, protocol := range tlsProtocols {
		for _, name := range []string{"none.test", p.ip} {
			outer, inner := p.overTLS(public, protocol, asking(name), name), p.overTLS(internal, protocol, asking(name), name)
			equal(t, outer.body+outer.subject()+inner.body+inner.subject(), "outer"+placeholder+"innerinner")
		}
	}
	equal(t, p.overTLS(public, "HTTP/2.0", asking("spare.test"), "spare.test").subject(), "spare")
	equal(t, p.overTLS(internal, "HTTP/2.0", asking("wiki.test"), "wiki.test").subject(), placeholder)
	for _, at := range []entryPoint{public, internal, lab} {
		equal(t, p.getAt(at, "wiki.test", "/.well-known/acme-challenge/token").body, "proof")
	}
}
