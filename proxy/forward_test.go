package main

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/quic-go/quic-go/http3"
)

func TestForwardingKeepsTheSitesHeadersTheTrailAndTheDenyList(t *testing.T) {
	t.Parallel()
	p, echo := start(t, options{}), upstream(t)
	hostOf := startApp(t, "host", func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Host) })
	own := balanced(object{"address": echo, "base_path": "/a%20b"})
	own["headers"] = object{"request": object{"set": object{"X-Own": []string{"{http.vars.client_ip}"}, "X-Both": []string{"own"}}}}
	withHeaders := func(domain string, edits, handler object) object {
		return object{"domains": []string{domain}, "requestHeaders": object{"set": edits}, "routes": []object{{"handle": []object{handler}}}}
	}
	named := balanced(object{"address": hostOf.address, "host": "inner.test"})
	p.apply(set("sites", "ns/a", withHeaders("a.test", object{"X-Both": []string{"site"}}, own)),
		site("ns/b", "named.test", named), set("sites", "ns/c", withHeaders("edited.test", object{"Host": []string{"edit.test"}}, named)),
		site("ns/d", "plain.test", balanced(object{"address": hostOf.address})),
		site("ns/e", "denied.test", balanced(object{"address": echo, "transport": object{"deny": object{"prefixes": []string{"127.0.0.0/8"}}}})),
		site("ns/f", "loop.test", balanced(object{"address": p.address("8080")})),
		site("ns/g", "limited.test", object{"handler": "charon_body_limit", "max_size": 3}, balanced(object{"address": echo})))
	answer := p.get("a.test", "/x%2Fy|z?q")
	equal(t, answer.body, "/a%20b/x%2Fy|z?q")
	equal(t, answer.Header.Get("Seen-X-Own")+" "+answer.Header.Get("Seen-X-Both"), "127.0.0.1 site")
	equal(t, strings.HasPrefix(answer.Header.Get("Seen-Cdn-Loop"), "charon; hops=1; tenant=1"), true)
	for host, want := range map[string]string{"named.test": "inner.test", "edited.test": "edit.test", "plain.test:81": "plain.test:81"} {
		equal(t, p.get(host, "/").body, want)
	}
	equal(t, p.spread("denied.test", 1), "502:1")
	equal(t, strings.Contains(p.forwarded("denied.test"), "outbound.deny"), true)
	equal(t, p.spread("loop.test", 1), "508:1")
	chunked := "PUT / HTTP/1.1\r\nHost: limited.test\r\nTransfer-Encoding: chunked\r\n\r\n5\r\nlarge\r\n0\r\n\r\n"
	equal(t, p.exchange("127.0.0.1", chunked).StatusCode, 413)
}

func TestEveryVersionOfHTTPReachesAPodAfterOneThatRefuses(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	pod := startApp(t, "pod", func(w http.ResponseWriter, r *http.Request) {
		echoBody(w, r)
		fmt.Fprint(w, r.TransferEncoding, r.Header["Expect"])
	})
	overQUIC, http1 := &http3.Transport{TLSClientConfig: asking("a.test")}, overTCP(asking("a.test"))
	defer overQUIC.Close()
	http1.ForceAttemptHTTP2 = false
	p.before("a.test", pod, pod, nil)
	equal(t, p.spread("a.test", 1), "pod:1")
	gone := 0
	for _, client := range []http.RoundTripper{http1, overTCP(asking("a.test")), overQUIC} {
		for method, body := range map[string]string{"GET": "", "POST": "order"} {
			gone++
			p.before("a.test", refusing(gone), pod, nil)
			request := must(http.NewRequest(method, "https://"+p.address("8443"), strings.NewReader(body)))
			request.Host = "a.test"
			equal(t, read(must(client.RoundTrip(request))).body, map[string]string{"GET": "[] []", "POST": "order[] [100-continue]"}[method])
		}
	}
	equal(t, p.gauge("charon_proxy_upstream_retries_total"), 6)
}

func TestBackendsShareConnectionsWithinANamespaceOnly(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	peerOf := startApp(t, "peer", func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.RemoteAddr) })
	to := func(idle string) object {
		return balanced(object{"address": peerOf.address, "transport": object{"protocol": "h2c", "idle_timeout": idle}})
	}
	p.apply(site("one/a", "a.test", to("1h")), site("one/b", "b.test", to("1h")), site("two/c", "c.test", to("1h")), site("two/d", "brief.test", to("1ms")))
	equal(t, p.get("a.test", "/").body, p.get("b.test", "/").body)
	equal(t, p.get("a.test", "/").body != p.get("c.test", "/").body, true)
	first := p.get("brief.test", "/").body
	eventually(t, "the idle connection has closed", func() bool { return p.get("brief.test", "/").body != first })
}

func TestAnyUpgradeUsesHTTP1WhereOtherRequestsUseHTTP2(t *testing.T) {
	t.Parallel()
	handler := func(w http.ResponseWriter, r *http.Request) {
		if r.Header["Upgrade"] == nil {
			fmt.Fprint(w, r.Proto)
			return
		}
		conn, buffered, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		fmt.Fprint(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: SPDY/3.1\r\n\r\n")
		_, _ = io.Copy(conn, buffered)
	}
	p, ca := start(t, options{}), issue(nil, "ca", time.Hour)
	secure := startTLSApp(t, &tls.Config{Certificates: []tls.Certificate{issue(ca, "app.svc", time.Hour).pair}}, handler)
	trusting := object{"server_name": "app.svc", "roots": ca.pair.Certificate}
	p.apply(site("ns/a", "https.test", balanced(object{"address": secure.address, "transport": object{"protocol": "https", "tls": trusting}})),
		site("ns/b", "http1.test", balanced(object{"address": secure.address, "transport": object{"protocol": "https", "tls": trusting, "http1": true}})),
		site("ns/c", "h2c.test", balanced(object{"address": startApp(t, "h2c", handler).address, "transport": object{"protocol": "h2c"}})),
		site("ns/d", "untrusted.test", balanced(object{"address": secure.address, "transport": object{"protocol": "https"}})))
	for host, protocol := range map[string]string{"https.test": "HTTP/2.0", "h2c.test": "HTTP/2.0", "http1.test": "HTTP/1.1"} {
		equal(t, p.get(host, "/").body, protocol)
		tunnel, answer := p.send("127.0.0.1", head(host, "/", "Connection: Upgrade", "Upgrade: SPDY/3.1"))
		equal(t, answer.StatusCode, 101)
		echo := make([]byte, 4)
		must(io.WriteString(tunnel, "ping"))
		must(io.ReadFull(tunnel, echo))
		equal(t, string(echo), "ping")
	}
	equal(t, p.spread("untrusted.test", 1), "502:1")
	equal(t, strings.Contains(p.forwarded("untrusted.test"), "x509"), true)
}

func TestRSAKeyExchangeIsAnOptIn(t *testing.T) {
	t.Parallel()
	key, subject := must(rsa.GenerateKey(rand.Reader, 2048)), &x509.Certificate{NotAfter: time.Now().Add(time.Hour)}
	device := startTLSApp(t, &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{must(x509.CreateCertificate(rand.Reader, subject, subject, key.Public(), key))}, PrivateKey: key}},
		MaxVersion:   tls.VersionTLS12, CipherSuites: []uint16{tls.TLS_RSA_WITH_AES_128_CBC_SHA},
	}, nil)
	p := start(t, options{})
	for allowed, want := range map[bool]string{false: "502:1", true: "secure:1"} {
		settings := object{"insecure_skip_verify": true, "rsa_key_exchange": allowed}
		p.apply(site("ns/a", "a.test", balanced(object{"address": device.address, "transport": object{"protocol": "https", "tls": settings}})))
		equal(t, p.spread("a.test", 1), want)
	}
}

func TestTheUpstreamGetsTheLatestClientCertificate(t *testing.T) {
	t.Parallel()
	p, ca := start(t, options{}), issue(nil, "ca", time.Hour)
	secure := startTLSApp(t, &tls.Config{
		Certificates: []tls.Certificate{issue(ca, "app.svc", time.Hour).pair}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: ca.pool(),
	}, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.TLS.PeerCertificates[0].Subject.CommonName)
	})
	settings := object{"insecure_skip_verify": true, "client_key_pair": "client"}
	p.apply(site("ns/a", "a.test", balanced(object{"address": secure.address, "transport": object{"protocol": "https", "tls": settings}})))
	equal(t, p.spread("a.test", 1), "503:1")
	for _, name := range []string{"first", "renewed"} {
		p.apply(keyPair("client", issue(ca, name, time.Hour)))
		equal(t, p.get("a.test", "/").body, name)
	}
	p.apply(remove("keyPairs", "client"))
	equal(t, p.spread("a.test", 1), "503:1")
}

func TestARedirectThatNamesTheUpstreamGetsThePublicAddress(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	pod := startApp(t, "pod", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Location", r.Header.Get("To"))
		w.WriteHeader(302)
	})
	_, port, _ := strings.Cut(pod.address, ":")
	p.apply(readyPods("web", pod), site("ns/a", "off.test", balanced(service("web", nil))),
		site("ns/b", "a.test", balanced(service("web", object{"rewrite_redirects": object{"names": []string{"shop.ns.svc"}, "from": "/base", "to": "/app"}}))),
		site("ns/c", "root.test", balanced(service("web", object{"rewrite_redirects": object{"from": "/base"}}))))
	for sent, want := range map[string]string{
		"http://" + pod.address + "/base/x%2Fy?a=b#c": "http://a.test:81/app/x%2Fy?a=b#c",
		"https://SHOP.ns.svc/base?a":                  "http://a.test:81/app?a",
		"//shop.ns.svc":                               "http://a.test:81/",
		"http://a.test:" + port + "/basement":         "http://a.test:81/basement",
		"https://a.test:81/base/":                     "https://a.test:81/app/",
		"/base/login":                                 "/app/login",
		"base/login":                                  "base/login",
		"http://shop.ns.svc:9/base":                   "http://shop.ns.svc:9/base",
		"https://sso.test/base":                       "https://sso.test/base",
		"ftp://shop.ns.svc/base":                      "ftp://shop.ns.svc/base",
	} {
		equal(t, p.get("a.test:81", "/", "To: "+sent).Header.Get("Location"), want)
	}
	equal(t, p.get("root.test", "/", "To: /base//other.test").Header.Get("Location"), "http://root.test//other.test")
	equal(t, p.get("off.test", "/", "To: http://"+pod.address).Header.Get("Location"), "http://"+pod.address)
}
