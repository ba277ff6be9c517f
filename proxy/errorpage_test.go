package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/quic-go/quic-go/http3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	grpcstatus "google.golang.org/grpc/status"

	"charon.dev/proxy/internal/table"
)

const (
	browserAccept = "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"
	htmlType      = "text/html; charset=utf-8"
)

// closedPort is an address of the proxy's own at which nothing listens.
func (p *proxy) closedPort() string { return p.address("1") }

func siteWithPages(key, domain, pages string, handlers ...object) table.Change {
	return set("sites", key, object{"domains": []string{domain}, "http2": true, "errorPages": pages, "routes": []object{{"handle": handlers}}})
}

func ownPages(key string, pages object) table.Change {
	return set("errorPages", key, object{"pages": pages})
}

func requireIn(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if part == "" || !strings.Contains(text, part) {
			t.Errorf("%q is not in %q", part, text)
		}
	}
}

func TestEveryRefusalIsAPageForABrowserAndPlainTextForOthers(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	app := forward(upstream(t))
	p.apply(
		site("team/down", "down.test", forward(p.closedPort())),
		site("team/locked", "locked.test", object{"handler": "charon_passwords", "realm": "r", "checks": []object{{"table_key": "users"}}}, app),
		set("passwords", "users", object{"users": object{"ada": "{SHA}" + strings.Repeat("A", 27) + "="}}),
		routed("team/denied", "denied.test", denyingSet("missing")),
		site("team/small", "small.test", object{"handler": "charon_body_limit", "max_size": 1}, app),
		site("team/busy", "busy.test", object{"handler": "charon_rate_limit", "bucket": "b", "per_second": 0.001, "burst": 1}, app),
		site("team/broken", "broken.test", runShared("team/missing")),
	)
	p.get("busy.test", "/")
	for _, c := range []struct {
		status             int
		host, path, header string
	}{
		{400, "down.test", "/a/..%2Fb", ""},
		{401, "locked.test", "/", ""},
		{403, "denied.test", "/", ""},
		{404, "unknown.test", "/", ""},
		{413, "small.test", "/", "Content-Length: 5"},
		{429, "busy.test", "/", ""},
		{502, "down.test", "/", ""},
		{503, "broken.test", "/", ""},
		{508, "down.test", "/", "CDN-Loop: charon; hops=16"},
	} {
		ask := func(accept string) response {
			raw := head(c.host, c.path, accept)
			if c.header != "" {
				raw = head(c.host, c.path, accept, c.header)
			}
			if c.status == 413 {
				raw += "12345"
			}
			answer := p.exchange("127.0.0.1", raw)
			equal(t, answer.StatusCode, c.status)
			equal(t, answer.Header.Get("Cache-Control"), "no-store")
			equal(t, answer.Header.Get("Vary"), "Accept")
			return answer
		}
		line := fmt.Sprintf("%d %s", c.status, http.StatusText(c.status))
		plain := ask("Accept: */*")
		equal(t, plain.body, line+"\n")
		equal(t, plain.Header.Get("Content-Type"), "text/plain; charset=utf-8")
		page := ask(browserAccept)
		equal(t, page.Header.Get("Content-Type"), htmlType)
		requireIn(t, page.body, line, page.Header.Get("X-Request-Id"), "</html>")
		for _, internal := range []string{"team", "127.", "missing", "haron", "addy", "http://", "https://"} {
			if strings.Contains(page.body, internal) {
				t.Errorf("the page for %d has %q", c.status, internal)
			}
		}
	}
}

func TestAPageIsTheSameOverEveryProtocolAndHeadGetsOnlyItsHeader(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	p.apply(siteWithPages("team/a", "a.test", "team/pages", forward(p.closedPort())), ownPages("team/pages", object{"502": "größer {{status}}"}))
	first := overTCP(asking("a.test"))
	first.Protocols = new(http.Protocols)
	first.Protocols.SetHTTP1(true)
	quic := &http3.Transport{TLSClientConfig: asking("a.test")}
	defer quic.Close()
	for version, transport := range map[int]http.RoundTripper{1: first, 2: overTCP(asking("a.test")), 3: quic} {
		for method, body := range map[string]string{"GET": "größer 502", "HEAD": ""} {
			request := must(http.NewRequest(method, "https://"+p.address("8443"), nil))
			request.Host, request.Header["Accept"] = "a.test", []string{"text/html"}
			answer := read(must(transport.RoundTrip(request)))
			equal(t, answer.ProtoMajor, version)
			equal(t, answer.body, body)
			equal(t, answer.Header.Get("Content-Length"), strconv.Itoa(len("größer 502")))
			equal(t, answer.Header.Get("Content-Type"), htmlType)
		}
	}
}

func TestAGRPCClientGetsAStatusAndNeverHTML(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	p.apply(site("team/a", "a.test", object{"handler": "charon_maintenance"}))
	conn := must(grpc.NewClient(p.address("8080"), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithAuthority("a.test"), grpc.WithNoProxy()))
	defer conn.Close()
	ctx := metadata.AppendToOutgoingContext(t.Context(), "accept", "text/html")
	_, err := grpc_health_v1.NewHealthClient(conn).Check(ctx, new(grpc_health_v1.HealthCheckRequest))
	equal(t, grpcstatus.Code(err), codes.Unavailable)
	requireIn(t, err.Error(), "text/plain")
}

func TestAnAppsOwnErrorPassesUntouched(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Cache-Control", "max-age=5")
		http.Error(w, "the app's own", http.StatusBadGateway)
	}))
	defer app.Close()
	p.apply(siteWithPages("team/a", "a.test", "team/pages", forward(app.Listener.Addr().String())), ownPages("team/pages", object{"5xx": "ours"}))
	answer := p.get("a.test", "/", browserAccept)
	equal(t, answer.body, "the app's own\n")
	equal(t, answer.Header.Get("Cache-Control"), "max-age=5")
	equal(t, answer.Header.Get("Vary"), "")
}

func TestAHostsHeadersApplyToItsPagesButCannotMakeThemCacheable(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	const policy = "default-src 'none'; style-src 'self'"
	edits := object{"handler": "headers", "response": object{"deferred": true, "set": map[string][]string{
		"Content-Security-Policy": {policy}, "Cache-Control": {"max-age=600"}, "Vary": {"Origin"}, "Content-Type": {"image/png"}, "X-Frame-Options": {"DENY"},
	}}}
	p.apply(siteWithPages("team/a", "a.test", "team/pages", edits, object{"handler": "charon_errors"}, forward(p.closedPort())))
	header := p.get("a.test", "/", browserAccept).Header
	equal(t, header.Get("X-Frame-Options"), "DENY")
	equal(t, header.Get("Cache-Control"), "no-store")
	equal(t, header.Get("Content-Type"), htmlType)
	equal(t, strings.Join(header["Vary"], ", "), "Origin, Accept")
	requireIn(t, header.Get("Content-Security-Policy"), "default-src 'none'; style-src 'sha256-")

	// A tenant's own page gets no exception from a policy.
	p.apply(ownPages("team/pages", object{"502": "own"}))
	equal(t, p.get("a.test", "/", browserAccept).Header.Get("Content-Security-Policy"), policy)
}

func TestASiteShowsTheLatestVersionOfItsPagesOrElseTheBuiltInOnes(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	down := forward(p.closedPort())
	p.apply(siteWithPages("team/a", "a.test", "team/pages", down), site("team/b", "b.test", down), ownPages("team/pages", object{"5xx": "first {{requestId}}", "400": "bad"}))
	answer := p.get("a.test", "/", browserAccept)
	equal(t, answer.body, "first "+answer.Header.Get("X-Request-Id"))
	equal(t, p.get("a.test", "/a/..%2Fb", browserAccept).body, "bad")
	equal(t, p.get("a.test", "/").body, "502 Bad Gateway\n")
	requireIn(t, p.get("b.test", "/", browserAccept).body, "This site is not responding")
	p.apply(ownPages("team/pages", object{"5xx": "second"}))
	equal(t, p.get("a.test", "/", browserAccept).body, "second")
	p.apply(remove("errorPages", "team/pages"))
	requireIn(t, p.get("a.test", "/", browserAccept).body, "This site is not responding")
}

func TestASignInRefusalKeepsTheOperatorsWords(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	p.guard(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Charon-Gate", "Login")
		http.Error(w, "No access <here>", http.StatusForbidden)
	})
	equal(t, p.get("a.test", "/").body, "No access <here>\n")
	page := p.get("a.test", "/", browserAccept)
	equal(t, page.StatusCode, 403)
	equal(t, page.Header.Get("Charon-Gate"), "Login")
	requireIn(t, page.body, "No access &lt;here&gt;", page.Header.Get("X-Request-Id"))
}

func TestMaintenanceRefusesAllButTheClientsThatOneListAdmits(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	gate := object{"handler": "charon_maintenance", "message": "Back <soon> {env.HOME}", "bypass": []object{
		{"allow": "missing", "deny": "nobody"}, {"allow": "office", "deny": "guests"}, {"allow": "vpn", "deny": "nobody"}, {"allow": "lab", "deny": "missing"},
	}}
	p.apply(
		site("team/a", "a.test", gate, text("app")),
		addresses("nobody"), addresses("office", "127.0.0.5", "127.0.0.6"), addresses("guests", "127.0.0.6"), addresses("vpn", "127.0.0.7"), addresses("lab", "127.0.0.8"),
		set("challenges", "token", object{"domain": "a.test", "keyAuthorization": "proof"}),
	)
	for client, want := range map[string]int{"127.0.0.1": 503, "127.0.0.5": 200, "127.0.0.6": 503, "127.0.0.7": 200, "127.0.0.8": 503} {
		equal(t, p.exchange(client, head("a.test", "/")).StatusCode, want)
	}
	plain := p.get("a.test", "/")
	equal(t, plain.body, "503 Service Unavailable\nBack <soon> {env.HOME}\n")
	equal(t, plain.Header.Get("Charon-Gate"), "Maintenance")
	requireIn(t, p.get("a.test", "/", browserAccept).body, "Down for maintenance", "Back &lt;soon&gt; {env.HOME}")
	equal(t, p.get("a.test", "/.well-known/acme-challenge/token").body, "proof")
	equal(t, strings.Contains(p.read("stderr"), "request failed"), false)
}

func TestMaintenanceEndsRunningRequestsButNotThoseThatBypassIt(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	arrived := make(chan struct{})
	silent := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		close(arrived)
		<-r.Context().Done()
	}))
	defer silent.Close()
	defer silent.CloseClientConnections()
	app, slow := forward(upstream(t)), forward(silent.Listener.Addr().String())
	p.apply(site("team/a", "a.test", app), site("team/slow", "slow.test", slow), addresses("office", "127.0.0.5"), addresses("nobody"))
	visitor, colleague := p.upgrade("127.0.0.1", "a.test", "/"), p.upgrade("127.0.0.5", "a.test", "/")
	waiting := must(net.Dial("tcp", p.address("8080")))
	defer waiting.Close()
	// An event stream is judged again at once, where another request would first be left alone for a while.
	must(io.WriteString(waiting, head("slow.test", "/", "Accept: text/html, text/event-stream")))
	<-arrived

	gate := object{"handler": "charon_maintenance", "bypass": []object{{"allow": "office", "deny": "nobody"}}}
	p.apply(site("team/a", "a.test", gate, app), site("team/slow", "slow.test", gate, slow))
	visitor.awaitClose()
	answer := read(must(http.ReadResponse(bufio.NewReader(waiting), nil)))
	equal(t, answer.StatusCode, 503)
	requireIn(t, answer.body, "503 Service Unavailable", "</html>")
	colleague.requireOpen()
}
