package main

import (
	"bufio"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"io"
	"math/big"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/quic-go/quic-go/http3"

	"charon.dev/proxy/internal/table"
)

// overEachProtocol runs a test over HTTP/1.1, 2 and 3. Each transport that connect returns has connections of its own.
func overEachProtocol(t *testing.T, test func(t *testing.T, connect func(*tls.Config) http.RoundTripper)) {
	for _, name := range []string{"HTTP1 with TLS 1.2", "HTTP2", "HTTP3"} {
		t.Run(name, func(t *testing.T) {
			test(t, func(config *tls.Config) http.RoundTripper {
				switch config = config.Clone(); name {
				case "HTTP2":
					return overTCP(config)
				case "HTTP3":
					transport := &http3.Transport{TLSClientConfig: config}
					t.Cleanup(func() { transport.Close() })
					return transport
				}
				config.MaxVersion = tls.VersionTLS12
				return &http.Transport{TLSClientConfig: config}
			})
		})
	}
}

// device has a certificate from ca, and sends ca's own chain after it.
func device(ca *credential, edit func(*x509.Certificate)) *credential {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "phone"}, SerialNumber: big.NewInt(0xABC),
		NotBefore: time.Now().Add(-48 * time.Hour), NotAfter: time.Now().Add(time.Hour), ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	if edit != nil {
		edit(template)
	}
	der := must(x509.CreateCertificate(rand.Reader, template, ca.pair.Leaf, key.Public(), ca.pair.PrivateKey))
	return &credential{pair: tls.Certificate{Certificate: append([][]byte{der}, ca.pair.Certificate...), PrivateKey: key, Leaf: must(x509.ParseCertificate(der))}}
}

// presenting sends the certificate whichever CAs the server names, and reports those names.
func presenting(name string, c *credential, onRequest func(names [][]byte)) *tls.Config {
	config := asking(name)
	config.GetClientCertificate = func(request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
		if onRequest != nil {
			onRequest(request.AcceptableCAs)
		}
		if c == nil {
			return new(tls.Certificate), nil
		}
		return &c.pair, nil
	}
	return config
}

func clientAuth(ca *credential, optional bool) object {
	return object{"handler": "charon_client_certificate", "roots": [][]byte{ca.pair.Leaf.Raw}, "optional": optional}
}

func (r response) gateStatus() string {
	return fmt.Sprint(r.StatusCode, " ", r.Header.Get("Charon-Gate"))
}

const refusedCertificate = "403 ClientCertificate"

func TestOnlyAHostWithClientAuthAsksForACertificateAndNamesItsOwnCA(t *testing.T) {
	t.Parallel()
	p, a, b := start(t, options{}), issue(nil, "CA of a", time.Hour), issue(nil, "CA of b", time.Hour)
	p.apply(site("one/a", "a.test", clientAuth(a, false), text("a")), site("one/open", "open.b.test", text("open")),
		set("sites", "two/b", object{"domains": []string{"*.b.test"}, "http2": false, "routes": []object{always(clientAuth(b, true), text("b"))}}))
	overEachProtocol(t, func(t *testing.T, connect func(*tls.Config) http.RoundTripper) {
		for name, want := range map[string]*credential{"A.test": a, "x.b.test": b, "open.b.test": nil, "unknown.test": nil, "": nil} {
			got, expected := "not asked", "not asked"
			p.over(connect(presenting(name, nil, func(names [][]byte) { got = fmt.Sprintf("%q", names) })), "a.test")
			if want != nil {
				expected = fmt.Sprintf("%q", [][]byte{want.pair.Leaf.RawSubject})
			}
			equal(t, name+" "+got, name+" "+expected)
		}
	})
	equal(t, p.over(overTCP(asking("a.test")), "a.test").Proto, "HTTP/2.0")
	equal(t, p.over(overTCP(asking("x.b.test")), "x.b.test").Proto, "HTTP/1.1")
}

func TestAHostAsksForACertificateOnlyAtItsOwnEntryPoint(t *testing.T) {
	p := startWithEntryPoints(t)
	p.apply(siteAt("ns/a", "a.test", onlyInternal, clientAuth(issue(nil, "root", time.Hour), false), text("a")))
	for at, want := range map[entryPoint]bool{internal: true, public: false} {
		asked := false
		must(tls.Dial("tcp", p.address(at.https), presenting("a.test", nil, func([][]byte) { asked = true }))).Close()
		equal(t, asked, want)
	}
}

func TestManyHostsHandshakesAtOnceNeverNameAnotherHostsCA(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	var cas []*credential
	var changes []table.Change
	for i := range 40 {
		cas = append(cas, issue(nil, fmt.Sprint("CA ", i), time.Hour))
		changes = append(changes, site(fmt.Sprint("ns/", i), fmt.Sprint(i, ".test"), clientAuth(cas[i], false), text("in")))
	}
	p.apply(changes...)
	var asked, done sync.WaitGroup
	asked.Add(len(cas))
	named := make([]bool, len(cas))
	for i, ca := range cas {
		done.Go(func() {
			config := presenting(fmt.Sprint(i, ".test"), device(ca, nil), func(names [][]byte) {
				named[i] = len(names) > 0
				equal(t, slices.ContainsFunc(names, func(name []byte) bool { return !slices.Equal(name, ca.pair.Leaf.RawSubject) }), false)
				asked.Done()
				asked.Wait()
			})
			equal(t, p.over(overTCP(config), config.ServerName).body, "in")
		})
	}
	done.Wait()
	unnamed := slices.Index(named, false)
	if unnamed < 0 {
		t.Fatal("the test needs more hosts than there are slots")
	}
	eventually(t, "a slot is free again", func() bool {
		name := fmt.Sprint(unnamed, ".test")
		p.over(overTCP(presenting(name, nil, func(names [][]byte) { named[unnamed] = len(names) == 1 })), name)
		return named[unnamed]
	})
}

func TestAClientCertificateIsVerified(t *testing.T) {
	t.Parallel()
	p, ca := start(t, options{}), issue(nil, "root", time.Hour)
	asCA := func(c *x509.Certificate) {
		c.Subject.CommonName, c.IsCA, c.BasicConstraintsValid = "intermediate", true, true
	}
	expired := func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Hour) }
	intermediate := device(ca, asCA)
	alone := device(intermediate, nil)
	alone.pair.Certificate = alone.pair.Certificate[:1]
	refused := map[string]*credential{
		"another CA of the same name": device(issue(nil, "root", time.Hour), nil),
		"no intermediate":             alone,
		"issued by a device":          device(device(ca, nil), nil),
		"expired":                     device(ca, expired),
		"an expired intermediate":     device(device(ca, func(c *x509.Certificate) { asCA(c); expired(c) }), nil),
		"not valid yet":               device(ca, func(c *x509.Certificate) { c.NotBefore = time.Now().Add(time.Minute * 30) }),
		"for servers":                 device(ca, func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth} }),
		"not for signatures":          device(ca, func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageKeyAgreement }),
	}
	app := forward(upstream(t))
	p.apply(site("ns/a", "required.test", clientAuth(ca, false), app), site("ns/b", "optional.test", clientAuth(ca, true), app))
	overEachProtocol(t, func(t *testing.T, connect func(*tls.Config) http.RoundTripper) {
		for _, host := range []string{"required.test", "optional.test"} {
			for name, c := range refused {
				equal(t, name+": "+p.over(connect(presenting(host, c, nil)), host).gateStatus(), name+": "+refusedCertificate)
			}
			for _, c := range []*credential{device(ca, nil), device(intermediate, nil)} {
				equal(t, p.over(connect(presenting(host, c, nil)), host).Header.Get("Seen-Charon-Client-Verify"), "SUCCESS")
			}
		}
		equal(t, p.over(connect(asking("required.test")), "required.test").gateStatus(), refusedCertificate)
		equal(t, p.over(connect(asking("optional.test")), "optional.test").Header.Get("Seen-Charon-Client-Verify"), "NONE")

		withoutKey := device(ca, nil)
		withoutKey.pair.PrivateKey = device(ca, nil).pair.PrivateKey
		request := must(http.NewRequest("GET", "https://"+p.address("8443"), nil))
		request.Host = "required.test"
		if _, err := connect(presenting("required.test", withoutKey, nil)).RoundTrip(request); err == nil {
			t.Error("a certificate was accepted without its key")
		}
	})
}

func TestOnlyTheProxyTellsAnUpstreamAboutTheCertificate(t *testing.T) {
	t.Parallel()
	p, ca, app := start(t, options{}), issue(nil, "root", time.Hour), forward(upstream(t))
	phone := device(ca, func(c *x509.Certificate) {
		c.Subject = pkix.Name{ExtraNames: []pkix.AttributeTypeAndValue{
			{Type: asn1.ObjectIdentifier{2, 5, 4, 3}, Value: "first "},
			{Type: asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 1}, Value: "zoe@example.com"},
			{Type: asn1.ObjectIdentifier{2, 5, 4, 3}, Value: "Zoë\r\nX: {env.HOME},O=boss"},
		}}
	})
	p.apply(site("ns/a", "a.test", clientAuth(ca, true), app), site("ns/open", "open.test", app))
	seen := func(r response) string {
		var values []any
		for _, name := range []string{"Verify", "Subject", "Issuer", "Serial", "Fingerprint"} {
			values = append(values, r.Header["Seen-Charon-Client-"+name])
		}
		return fmt.Sprint(values...)
	}
	claims := []string{"Charon-Client-Verify", "SUCCESS", "Charon-Client-Subject", "CN=boss", "charon-client-serial", "01"}
	want := fmt.Sprintf(`[SUCCESS] [CN=Zo\C3\AB\0D\0AX: {env.HOME}\,O=boss,emailAddress=zoe@example.com,CN=first\20] [CN=root] [0ABC] [%x]`, sha256.Sum256(phone.pair.Leaf.Raw))
	overEachProtocol(t, func(t *testing.T, connect func(*tls.Config) http.RoundTripper) {
		equal(t, seen(p.visit(connect(presenting("a.test", phone, nil)), "GET", "/", claims...)), want)
		equal(t, seen(p.visit(connect(asking("a.test")), "GET", "/", claims...)), "[NONE] [] [] [] []")
	})
	http1 := &http.Transport{TLSClientConfig: presenting("a.test", phone, nil)}
	equal(t, p.loggedLine(p.visit(overTCP(presenting("a.test", device(ca, nil), nil)), "GET", "/").Response).User, "CN=phone")
	equal(t, seen(p.visit(http1, "GET", "/", "Connection", "Charon-Client-Subject")), want)
	equal(t, seen(p.exchange(frontProxy, head("open.test", "/", "Charon-Client-Subject: CN=boss"))), "[] [] [] [] []")
}

func TestAHandshakeForOneNameOpensNoOther(t *testing.T) {
	t.Parallel()
	p, ca := start(t, options{}), issue(nil, "root", time.Hour)
	phone := device(ca, nil)
	p.apply(site("ns/a", "*.a.test", clientAuth(ca, false), text("a")), site("ns/b", "b.test", clientAuth(ca, true), text("b")),
		site("ns/c", "c.test", text("c")), site("ns/d", "d.test", text("d")),
		set("challenges", "token", object{"domain": "x.a.test", "keyAuthorization": "proof"}))
	overEachProtocol(t, func(t *testing.T, connect func(*tls.Config) http.RoundTripper) {
		for _, c := range []struct {
			serverName, host string
			as               *credential
			want             int
		}{
			{"X.a.test", "x.A.test.:443", phone, 200}, {"x.a.test", "y.a.test", phone, 421}, {"x.a.test", "b.test", phone, 421},
			{"c.test", "x.a.test", phone, 421}, {"c.test", "b.test", phone, 421}, {"", "b.test", phone, 421},
			{"x.a.test", "c.test", phone, 421}, {"b.test", "c.test", nil, 421}, {"c.test", "d.test", phone, 200},
		} {
			if got := p.over(connect(presenting(c.serverName, c.as, nil)), c.host).StatusCode; got != c.want {
				t.Errorf("%s on a connection for %q got %d, want %d", c.host, c.serverName, got, c.want)
			}
		}
	})
	for _, host := range []string{"x.a.test", "b.test"} {
		equal(t, p.get(host, "/").gateStatus(), refusedCertificate)
		equal(t, p.exchange(frontProxy, head(host, "/", "X-Forwarded-Proto: https")).gateStatus(), refusedCertificate)
	}
	equal(t, p.get("x.a.test", "/.well-known/acme-challenge/token").body, "proof")

	probe := must(http.NewRequest("GET", "https://"+p.address("9443"), nil))
	probe.Host, probe.Header = "x.a.test", http.Header{"Charon-Probe": {"ns/a https"}}
	equal(t, read(must(p.control.Do(probe))).body, "a")
}

func TestSessionsAndOpenConnectionsFollowAChangeOfCA(t *testing.T) {
	t.Parallel()
	p, old, next := start(t, options{}), issue(nil, "old", time.Hour), issue(nil, "next", time.Hour)
	overEachProtocol(t, func(t *testing.T, connect func(*tls.Config) http.RoundTripper) {
		phone := device(old, nil)
		config := presenting("a.test", phone, nil)
		config.ClientSessionCache = tls.NewLRUClientSessionCache(1)
		p.apply(site("ns/a", "a.test", text("in")))
		earlier := connect(config)
		p.over(earlier, "a.test")
		eventually(t, "a session resumes", func() bool { return p.over(connect(config), "a.test").TLS.DidResume })

		p.apply(site("ns/a", "a.test", clientAuth(old, false), text("in")))
		equal(t, p.over(earlier, "a.test").gateStatus(), refusedCertificate)
		open := connect(config)
		equal(t, p.over(open, "a.test").body, "in")

		p.apply(site("ns/a", "a.test", clientAuth(next, false), text("in")))
		equal(t, p.over(open, "a.test").gateStatus(), refusedCertificate)
		equal(t, p.over(connect(config), "a.test").gateStatus(), refusedCertificate)
		*phone = *device(next, nil)
		equal(t, p.over(connect(config), "a.test").body, "in")
	})
}

func (p *proxy) upgradeAs(c *credential, host string) socket {
	conn := must(tls.Dial("tcp", p.address("8443"), presenting(host, c, nil)))
	p.t.Cleanup(func() { conn.Close() })
	must(io.WriteString(conn, head(host, "/", "Connection: Upgrade", "Upgrade: websocket")))
	equal(p.t, must(http.ReadResponse(bufio.NewReader(conn), nil)).StatusCode, 101)
	return socket{p.t, conn}
}

func TestAStreamEndsWithItsCertificateOrItsCA(t *testing.T) {
	t.Parallel()
	p, ca, app := start(t, options{}), issue(nil, "root", time.Hour), forward(upstream(t))
	p.apply(site("ns/a", "a.test", clientAuth(ca, false), app))
	lasting := p.upgradeAs(device(ca, nil), "a.test")
	brief := device(ca, func(c *x509.Certificate) { c.NotAfter = time.Now().Add(4 * time.Second) })
	expiring, open := p.upgradeAs(brief, "a.test"), overTCP(presenting("a.test", brief, nil))
	equal(t, p.over(open, "a.test").StatusCode, 200)
	expiring.awaitClose()
	equal(t, p.over(open, "a.test").gateStatus(), refusedCertificate)
	lasting.requireOpen()
	p.apply(site("ns/a", "a.test", clientAuth(issue(nil, "next", time.Hour), false), app))
	lasting.awaitClose()
}
