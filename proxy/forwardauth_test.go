package main

import (
	"crypto/tls"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
)

// authService answers as the given handler does, and keeps the questions that it is asked.
type authService struct {
	*httptest.Server

	mu        sync.Mutex
	questions []*http.Request
}

func newAuthService(t testing.TB, handler http.HandlerFunc) *authService {
	service := new(authService)
	service.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		service.mu.Lock()
		service.questions = append(service.questions, r.Clone(r.Context()))
		service.mu.Unlock()
		handler(w, r)
	}))
	t.Cleanup(service.Close)
	return service
}

func (s *authService) asked() []*http.Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.questions
}

func (s *authService) last() *http.Request { return s.asked()[len(s.asked())-1] }

func forwardAuth(target string, settings object) object {
	handler := object{
		"handler": "charon_forward_auth", "url": target, "dial": must(url.Parse(target)).Host,
		"method": "GET", "timeout": "20s", "deny": object{"prefixes": []string{}},
	}
	maps.Copy(handler, settings)
	return handler
}

func copying(names ...string) object { return object{"copy_headers": names} }

func admitsAll(http.ResponseWriter, *http.Request) {}

// authelia follows its endpoints forward-auth and auth-request, which take the URL from different headers.
func authelia(w http.ResponseWriter, r *http.Request) {
	method, target := r.Header.Get("X-Original-Method"), r.Header.Get("X-Original-URL")
	redirects := r.URL.Path == "/api/authz/forward-auth"
	if redirects {
		method = r.Header.Get("X-Forwarded-Method")
		target = r.Header.Get("X-Forwarded-Proto") + "://" + r.Header.Get("X-Forwarded-Host") + r.Header.Get("X-Forwarded-Uri")
	}
	session, _ := r.Cookie("authelia_session")
	switch {
	case method == "" || !strings.HasPrefix(target, "https://"):
		w.WriteHeader(400)
	case strings.HasPrefix(must(url.Parse(target)).Path, "/public/"):
	case session != nil && session.Value == "ann":
		w.Header().Set("Remote-User", "ann")
		w.Header().Set("Remote-Groups", "admins,dev")
		w.Header().Set("Remote-Email", "ann@example.com")
	case session != nil:
		http.Error(w, "not for you", 403)
	default:
		w.Header().Set("Location", "https://auth.test/?"+url.Values{"rd": {target}, "rm": {method}}.Encode())
		if redirects && strings.Contains(r.Header.Get("Accept"), "text/html") {
			w.WriteHeader(302)
		} else {
			w.WriteHeader(401)
		}
	}
}

// authentik follows its outpost, which finds the application by X-Forwarded-Host and sets a cookie as it redirects.
func authentik(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.Header.Get("X-Forwarded-Host") != "a.test":
		w.WriteHeader(404)
	case strings.Contains(r.Header.Get("X-Forwarded-Uri"), "X-authentik-auth-callback=true"):
		w.Header().Set("Set-Cookie", "authentik_proxy=ann")
		http.Redirect(w, r, "https://a.test/", 302)
	case r.Header.Get("Cookie") == "authentik_proxy=ann":
		w.Header()["X-authentik-username"] = []string{"ann"}
	default:
		w.Header().Set("Set-Cookie", "authentik_proxy=pending")
		http.Redirect(w, r, "https://authentik.test/application/o/authorize/", 302)
	}
}

// visit sends a request for a.test over TLS. The headers are pairs of a name and a value.
func (p *proxy) visit(transport http.RoundTripper, method, target string, headers ...string) response {
	request := must(http.NewRequest(method, "https://"+p.address("8443")+target, nil))
	request.Host = "a.test"
	for i := 0; i < len(headers); i += 2 {
		request.Header.Add(headers[i], headers[i+1])
	}
	return read(must(transport.RoundTrip(request)))
}

func TestForwardAuthFollowsAServiceThatRedirects(t *testing.T) {
	t.Parallel()
	p, app := start(t, options{}), forward(upstream(t))
	overEachProtocol(t, func(t *testing.T, connect func(*tls.Config) http.RoundTripper) {
		client := connect(asking("a.test"))
		p.apply(site("ns/a", "a.test", forwardAuth(newAuthService(t, authelia).URL+"/api/authz/forward-auth", copying("remote-user", "Remote-Groups")), app))
		stranger := p.visit(client, "GET", "/x?a=1&b=%2F", "Accept", "text/html")
		equal(t, stranger.StatusCode, 302)
		equal(t, must(stranger.Location()).Query().Get("rd"), "https://a.test/x?a=1&b=%2F")
		equal(t, stranger.Header.Get("Charon-Gate"), "ForwardAuth")
		equal(t, stranger.Header.Get("Cache-Control"), "no-store")
		equal(t, p.visit(client, "GET", "/x").StatusCode, 401)
		equal(t, p.visit(client, "GET", "/public/../x").StatusCode, 401)
		denied := p.visit(client, "GET", "/x", "Cookie", "authelia_session=bob")
		equal(t, p.loggedLine(denied.Response).Gate, "ForwardAuth")
		equal(t, p.loggedLine(p.visit(client, "GET", "/x", "Cookie", "authelia_session=ann").Response).User, "ann")
		equal(t, fmt.Sprint(denied.StatusCode, " ", denied.body), "403 not for you\n")
		ann := p.visit(client, "DELETE", "/x", "Cookie", "authelia_session=ann", "Remote-User", "root").Header
		equal(t, fmt.Sprint(ann["Seen-Remote-User"], ann["Seen-Remote-Groups"], ann["Seen-Remote-Email"], ann["Charon-Gate"]), "[ann] [admins,dev] [] []")
		bypassed := p.visit(client, "GET", "/public/x", "Remote-User", "root")
		equal(t, bypassed.body+bypassed.Header.Get("Seen-Remote-User"), "/public/x")

		p.apply(site("ns/a", "a.test", forwardAuth(newAuthService(t, authentik).URL+"/outpost.goauthentik.io/auth/caddy", copying("X-Authentik-Username")), app))
		equal(t, p.visit(client, "GET", "/").Header.Get("Set-Cookie"), "authentik_proxy=pending")
		cookie := p.visit(client, "GET", "/outpost.goauthentik.io/callback?X-authentik-auth-callback=true").Header.Get("Set-Cookie")
		equal(t, p.visit(client, "GET", "/", "Cookie", cookie).Header.Get("Seen-X-Authentik-Username"), "ann")
	})
}

func TestForwardAuthSendsOnlyBrowsersToTheSignInURL(t *testing.T) {
	t.Parallel()
	p, service := start(t, options{}), newAuthService(t, authelia).URL+"/api/authz/auth-request"
	client := overTCP(asking("a.test"))
	const target, rd = "/a%20b?x=1&rd=//other.test+", "rd=https%3A%2F%2Fa.test%2Fa%2520b%3Fx%3D1%26rd%3D%2F%2Fother.test%2B"
	for signIn, want := range map[string]string{
		"https://auth.test/start":      "https://auth.test/start?" + rd,
		"/oauth2/start?x={env.HOME}":   "/oauth2/start?x={env.HOME}&" + rd,
		"https://auth.test/?rd=%2Fown": "https://auth.test/?rd=%2Fown",
	} {
		p.apply(site("ns/a", "a.test", forwardAuth(service, object{"sign_in_url": signIn}), text("app")))
		equal(t, p.visit(client, "GET", target, "Accept", "text/html").Header.Get("Location"), want)
	}
	for _, c := range []struct {
		method, name, value string
		want                int
	}{
		{"GET", "Sec-Fetch-Mode", "navigate", 302}, {"HEAD", "Accept", "*/*", 302}, {"POST", "Sec-Fetch-Mode", "navigate", 303},
		{"GET", "Sec-Fetch-Mode", "cors", 401}, {"GET", "Accept", "application/json", 401}, {"POST", "Accept", "*/*", 401},
		{"GET", "X-Requested-With", "XMLHttpRequest", 401}, {"GET", "Cookie", "authelia_session=bob", 403},
	} {
		if got := p.visit(client, c.method, "/", c.name, c.value).StatusCode; got != c.want {
			t.Errorf("%v got %d", c, got)
		}
	}
}

func TestAClientCannotChooseWhatTheAuthServiceIsTold(t *testing.T) {
	t.Parallel()
	p, service := start(t, options{allowUnderscores: true}), newAuthService(t, admitsAll)
	p.apply(site("ns/a", "a.test", forwardAuth(service.URL+"/check?q=1", nil), forward(upstream(t))))
	claims := []string{"Cookie: s=1; charon_login=secret", "X-Api-Key: key", "Connection: X-Forwarded-Uri, Cdn-Loop, X-Hop", "X-Hop: 1", "Content-Length: 4"}
	for _, name := range []string{
		"X-Forwarded-Method", "X-Forwarded-Proto", "X-Forwarded-Host", "X-Forwarded-Uri", "X-Forwarded-For", "X-Forwarded-Port",
		"X-Forwarded-Prefix", "X-Original-URL", "X-Original-Method", "X-Original-URI", "X-Real-IP", "Forwarded", "X-Auth-Request-Redirect",
		"X-Authelia-URL", "CF-Connecting-IP", "X-Envoy-External-Address", "X-Request-Id", "If-None-Match", "Content-Type",
	} {
		claims = append(claims, name+": claimed", strings.ReplaceAll(name, "-", "_")+": claimed")
	}
	answer := p.exchange("127.0.0.7", strings.Replace(head("A.Test.:80", "/x/../y?z", claims...), "GET", "PUT", 1)+"body")
	equal(t, answer.StatusCode, 200)
	question := service.last()
	equal(t, fmt.Sprint(question.Method, " ", question.Host, question.RequestURI, " ", question.ContentLength), "GET "+service.Listener.Addr().String()+"/check?q=1 0")
	equal(t, fmt.Sprint(question.Header), fmt.Sprint(http.Header{
		"X-Forwarded-Method": {"PUT"}, "X-Forwarded-Proto": {"http"}, "X-Forwarded-Host": {"a.test"}, "X-Forwarded-Port": {"80"},
		"X-Forwarded-Uri": {"/y?z"}, "X-Forwarded-For": {"127.0.0.7"}, "X-Real-Ip": {"127.0.0.7"},
		"X-Original-Method": {"PUT"}, "X-Original-Url": {"http://a.test/y?z"}, "X-Original-Uri": {"/y?z"}, "X-Auth-Request-Redirect": {"http://a.test/y?z"},
		"Cookie": {"s=1"}, "X-Api-Key": {"key"}, "Cdn-Loop": {"charon; hops=5; tenant=1"}, "X-Request-Id": {answer.Header.Get("X-Request-Id")},
	}))

	p.exchange(frontProxy, head("a.test:8443", "/", "X-Forwarded-For: 10.0.0.1, 192.0.2.9", "X-Forwarded-Proto: https", "X-Forwarded-Host: b.test"))
	equal(t, service.last().Header.Get("X-Forwarded-For")+" "+service.last().Header.Get("X-Original-Url"), "192.0.2.9 https://a.test:8443/")

	p.apply(site("ns/a", "a.test", forwardAuth(service.URL, object{"method": "POST", "headers": object{"host": "auth.test", "x-api-key": "{env.HOME}"}}), text("app")))
	p.get("a.test", "/", "X-Api-Key: key", "X_Api_Key: key")
	question = service.last()
	equal(t, fmt.Sprint(question.Method, " ", question.Host, question.Header["X-Api-Key"], question.Header["X_api_key"], question.Header["Idempotency-Key"]), "POST auth.test[{env.HOME}] [] []")
}

func TestCopiedHeadersComeOnlyFromTheAuthService(t *testing.T) {
	t.Parallel()
	p := start(t, options{allowUnderscores: true})
	service := newAuthService(t, func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Remote-User", "ann") })
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := must(io.ReadAll(r.Body))
		fmt.Fprintf(w, "%s %v %v %v %v", body, r.Header["Remote-User"], r.Header["Remote-Groups"], r.Header["Authorization"], r.Trailer)
		equal(t, r.Header.Get("Remote_User")+r.Header.Get("Remote.User"), "")
	}))
	defer app.Close()
	p.apply(routed("ns/a", "a.test",
		always(object{"handler": "charon_reserve_headers", "names": []string{"remote-user", "remote_groups"}}),
		under("/admin", forwardAuth(service.URL, copying("Remote-User", "Remote-Groups", "Authorization"))),
		always(forward(app.Listener.Addr().String()))))
	post := func(path string) string {
		request := head("a.test", path, "remote-user: root", "Remote_User: root", "Remote.User: root", "Remote-Groups: admins", "Authorization: Bearer own",
			"Connection: remote-user", "Transfer-Encoding: chunked", "Trailer: Checksum, Remote-User")
		trailer := "Checksum: 7\r\nRemote-User: root\r\nRemote-Groups: admins\r\nRemote_User: root\r\nRemote.User: root\r\nX-Forwarded-User: root\r\n"
		return p.exchange("127.0.0.1", strings.Replace(request, "GET", "POST", 1)+"4\r\nbody\r\n0\r\n"+trailer+"\r\n").body
	}
	equal(t, post("/admin"), "body [ann] [] [] map[Checksum:[7]]")
	equal(t, service.last().Header.Get("Authorization")+service.last().Header.Get("Remote-User"), "Bearer own")
	equal(t, post("/open"), "body [] [] [Bearer own] map[Checksum:[7]]")
}

func TestEachOfSeveralAuthServicesJudgesTheClientsOwnRequest(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	first := newAuthService(t, func(w http.ResponseWriter, _ *http.Request) {
		maps.Copy(w.Header(), http.Header{"Authorization": {"good"}, "Remote-User": {"first"}, "Set-Cookie": {"first=1"}})
	})
	second := newAuthService(t, func(w http.ResponseWriter, r *http.Request) {
		maps.Copy(w.Header(), http.Header{"Remote-User": {"second"}, "Remote-Groups": {"second"}, "Set-Cookie": {"second=1"}})
		if r.Header.Get("Authorization") != "good" {
			w.WriteHeader(401)
		}
	})
	names := copying("Authorization", "Remote-User", "Remote-Groups")
	p.apply(site("ns/a", "a.test", forwardAuth(first.URL, names), forwardAuth(second.URL, names), forward(upstream(t))))
	refused := p.get("a.test", "/")
	equal(t, fmt.Sprint(refused.StatusCode, refused.Header["Set-Cookie"]), "401 [second=1 first=1]")
	seen := p.get("a.test", "/", "Authorization: good").Header
	equal(t, fmt.Sprint(seen["Seen-Authorization"], seen["Seen-Remote-User"], seen["Seen-Remote-Groups"]), "[good] [first] [second]")
}

func TestTheAuthServicesCookiesReachTheClientWithEveryAnswer(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	service := newAuthService(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header()["Set-Cookie"] = []string{"part0=a", "part1=b"}
		if r.Header.Get("X-Forwarded-Uri") == "/refused" {
			w.WriteHeader(401)
		}
	})
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusEarlyHints)
		w.Header().Set("Set-Cookie", "app=c")
	}))
	defer app.Close()
	p.apply(routed("ns/a", "a.test", always(forwardAuth(service.URL, object{"sign_in_url": "/start"})),
		under("/down", forward(p.address("1"))), under("/ws", forward(upstream(t))), always(forward(app.Listener.Addr().String()))))
	overEachProtocol(t, func(t *testing.T, connect func(*tls.Config) http.RoundTripper) {
		for path, want := range map[string]string{"/": "200 [app=c part0=a part1=b]", "/down": "502 [part0=a part1=b]", "/refused": "302 [part0=a part1=b]"} {
			answer := p.visit(connect(asking("a.test")), "GET", path)
			equal(t, fmt.Sprint(answer.StatusCode, answer.Header["Set-Cookie"]), want)
		}
	})
	_, upgraded := p.send("127.0.0.1", head("a.test", "/ws", "Connection: Upgrade", "Upgrade: websocket"))
	equal(t, fmt.Sprint(upgraded.StatusCode, upgraded.Header["Set-Cookie"]), "101 [part0=a part1=b]")
}

func TestAnAuthServiceThatGivesNoVerdictMeans503(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	healthy, secure := newAuthService(t, admitsAll), httptest.NewTLSServer(http.HandlerFunc(admitsAll))
	defer secure.Close()
	silent := newAuthService(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	failing := newAuthService(t, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "stack trace", 500) })
	for name, handler := range map[string]object{
		"down":      forwardAuth("http://"+p.address("1")+"/?key=hunter2", nil),
		"slow":      forwardAuth(silent.URL, object{"timeout": "50ms"}),
		"failing":   forwardAuth(failing.URL, nil),
		"untrusted": forwardAuth(secure.URL, nil),
		"denied":    forwardAuth(healthy.URL, object{"deny": object{"prefixes": []string{"127.0.0.0/8"}}}),
		"a loop":    forwardAuth("http://a.test/", object{"dial": p.address("8080")}),
	} {
		p.apply(site("ns/a", "a.test", handler, text("app")))
		answer := p.get("a.test", "/")
		equal(t, name+": "+answer.body+answer.Header.Get("Charon-Gate"), name+": 503 Service Unavailable\nForwardAuth")
		equal(t, strings.HasPrefix(p.loggedLine(answer.Response).Error, "forward auth at "), true)
	}
	equal(t, len(healthy.asked()), 0)
	equal(t, strings.Contains(p.read("stderr")+p.read("stdout"), "hunter2"), false)

	p.apply(site("ns/a", "a.test", forwardAuth(secure.URL, object{"roots": [][]byte{secure.Certificate().Raw}}), text("app")))
	equal(t, p.get("a.test", "/").body, "app")
}

func TestOnlyOneNamespacesHostsShareConnectionsToAnAuthService(t *testing.T) {
	t.Parallel()
	p, service := start(t, options{}), newAuthService(t, admitsAll)
	gate := forwardAuth(service.URL, nil)
	p.apply(site("one/a", "a.test", gate, text("a")), site("one/b", "b.test", gate, text("b")), site("two/c", "c.test", gate, text("c")))
	var from []string
	for _, host := range []string{"a.test", "b.test", "c.test"} {
		p.get(host, "/")
		from = append(from, service.last().RemoteAddr)
	}
	equal(t, from[0], from[1])
	equal(t, from[0] == from[2], false)
}

func TestAStreamEndsWhenItsSiteGainsAnAuthServiceThatDidNotAdmitIt(t *testing.T) {
	t.Parallel()
	p, service, app := start(t, options{}), newAuthService(t, admitsAll), forward(upstream(t))
	p.apply(site("ns/a", "a.test", app))
	unasked := p.upgrade("127.0.0.1", "a.test", "/")
	p.apply(site("ns/a", "a.test", forwardAuth(service.URL, nil), app))
	admitted := p.upgrade("127.0.0.1", "a.test", "/")
	p.apply(site("ns/a", "a.test", forwardAuth(service.URL, copying("Remote-User")), app))
	unasked.awaitClose()
	p.awaitRechecks()
	admitted.requireOpen()
	equal(t, len(service.asked()), 1)
	p.apply(site("ns/a", "a.test", forwardAuth(service.URL+"/other", nil), app))
	admitted.awaitClose()
}
