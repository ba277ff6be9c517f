package main

import (
	"crypto/tls"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/quic-go/quic-go/http3"

	"charon.dev/proxy/internal/table"
)

// corsSite has a rule's steps in the operator's order: the headers, an address list, preflights, a password and the app.
func corsSite(name string, settings object, app string) []table.Change {
	handler := object{"handler": "charon_cors"}
	maps.Copy(handler, settings)
	refusing := func(prefix string, status int) object {
		return object{"match": []object{{"charon_path": object{"prefix": prefix}}}, "handle": []object{{"handler": "charon_refuse", "status": status}}}
	}
	return []table.Change{
		set("shared", "ns/"+name+"/cors", object{"routes": []object{{"handle": []object{handler, {"handler": "charon_errors"}}}}}),
		routed("ns/"+name, name+".test",
			object{"handle": []object{{"handler": "charon_shared", "key": "ns/" + name + "/cors"}}},
			refusing("/denied", 403),
			object{"handle": []object{{"handler": "charon_preflight"}}},
			refusing("/password", 401),
			object{"handle": []object{forward(app)}}),
	}
}

// corsOf is a response's status, Vary and Access-Control headers in one line.
func corsOf(r response) string {
	parts := []string{fmt.Sprint(r.StatusCode)}
	for _, name := range slices.Sorted(maps.Keys(r.Header)) {
		if short, ok := strings.CutPrefix(name, "Access-Control-"); ok {
			parts = append(parts, short+"="+strings.Join(r.Header[name], "|"))
		}
	}
	// An error page also varies by what the client accepts.
	vary := slices.DeleteFunc(strings.Split(strings.Join(r.Header["Vary"], ", "), ", "), func(name string) bool { return strings.HasPrefix(name, "Accept") })
	return strings.Join(append(parts, "Vary="+strings.Join(vary, ",")), " ")
}

func TestCORS(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	var optionsSeen atomic.Int32
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Method == http.MethodOptions:
			optionsSeen.Add(1)
		case r.URL.Path == "/gone":
			panic(http.ErrAbortHandler)
		case r.URL.Path == "/hints":
			w.WriteHeader(http.StatusEarlyHints)
		}
		w.Header()["Vary"] = r.URL.Query()["vary"]
		w.Header().Set("Access-Control-Allow-Origin", "https://chosen-by-the-app.test")
		w.Header().Set("Access-Control-Allow-Credentials", "true")
		w.Header().Set("Access-Control-Allow-Private-Network", "true")
	}))
	defer app.Close()
	address := app.Listener.Addr().String()
	origins := []string{"https://app.test", "https://*.example.test", "http://*.dev.test:3000", "http://[::1]:3000", "capacitor://localhost"}
	p.apply(slices.Concat(
		corsSite("some", object{"origins": origins, "credentials": true, "expose_headers": []string{"ETag", "X-Total"}, "max_age": 3600}, address),
		corsSite("all", object{"origins": []string{"*"}, "methods": []string{"GET", "PUT"}, "headers": []string{"X-Key"}}, address),
		corsSite("none", object{"origins": []string{}}, address),
	)...)
	const origin, method = "Origin: https://app.test", "Access-Control-Request-Method: PUT"
	const granted = " Allow-Credentials=true Allow-Origin=https://app.test Expose-Headers=ETag, X-Total Vary="
	const preflightVary = "Vary=Origin,Access-Control-Request-Method,Access-Control-Request-Headers"
	askOptions := func(host, target string, headers ...string) string {
		return corsOf(p.exchange("127.0.0.1", strings.Replace(head(host, target, headers...), "GET", "OPTIONS", 1)))
	}

	t.Run("an origin matches by scheme, whole labels and port", func(t *testing.T) {
		for _, sent := range []string{
			"https://app.test", "https://APP.test", "https://a.example.test", "https://xn--bcher-kva.example.test",
			"http://a.dev.test:3000", "http://[::1]:3000", "capacitor://localhost",
		} {
			equal(t, p.get("some.test", "/", "Origin: "+sent).Header.Get("Access-Control-Allow-Origin"), sent)
		}
		for _, sent := range []string{
			"null", "", "*", "http://app.test", "https://app.test:8443", "https://app.test/", "https://app.test.", "https://a.app.test",
			"https://app.test.other.test", "https://example.test", "https://.example.test", "https://*.example.test", "https://a.b.example.test",
			"https://notexample.test", "https://a.example.test.other.test", "https://a.example.test:444", "https://other.test/.example.test",
			"https://other.test@a.example.test", "https://a.example.test https://other.test", "https://\u212a.example.test",
			"http://a.dev.test", "http://a.dev.test:30000", "https://app.test\r\nOrigin: https://other.test",
		} {
			if got := corsOf(p.get("some.test", "/", "Origin: "+sent)); got != "200 Vary=Origin" {
				t.Errorf("%q got %s", sent, got)
			}
		}
	})

	t.Run("the headers replace the upstream's, and are on refusals and errors", func(t *testing.T) {
		for target, status := range map[string]string{"/": "200", "/denied": "403", "/password": "401", "/gone": "502"} {
			equal(t, corsOf(p.get("some.test", target, origin)), status+granted+"Origin")
		}
		equal(t, corsOf(p.get("none.test", "/", origin)), "200 Vary=")
		equal(t, corsOf(p.get("all.test", "/", "Origin: null")), "200 Allow-Origin=* Vary=")
	})

	t.Run("a cache can tell the answers apart", func(t *testing.T) {
		equal(t, corsOf(p.get("some.test", "/")), "200 Vary=Origin")
		equal(t, corsOf(p.get("all.test", "/")), "200 Allow-Origin=* Vary=")
		for query, vary := range map[string]string{"Cookie&vary=X-Origin": "Cookie,X-Origin,Origin", "origin": "origin", "*": "*"} {
			equal(t, corsOf(p.get("some.test", "/?vary="+query, origin)), "200"+granted+vary)
		}
	})

	t.Run("a preflight is answered between the address lists and the password", func(t *testing.T) {
		equal(t, askOptions("some.test", "/password", origin, method, "Access-Control-Request-Headers: authorization,x-key"),
			"204 Allow-Credentials=true Allow-Headers=authorization,x-key Allow-Methods=PUT Allow-Origin=https://app.test Max-Age=3600 "+preflightVary)
		equal(t, askOptions("all.test", "/", origin, "Access-Control-Request-Method: DELETE", "Access-Control-Request-Headers: x-other"),
			"204 Allow-Headers=X-Key Allow-Methods=GET, PUT Allow-Origin=* Vary=Access-Control-Request-Method,Access-Control-Request-Headers")
		equal(t, askOptions("some.test", "/denied", origin, method)[:3], "403")
		equal(t, askOptions("some.test", "/", "Origin: https://other.test", method), "403 "+preflightVary)
		equal(t, optionsSeen.Load(), 0)
	})

	t.Run("any other request meets the gates", func(t *testing.T) {
		equal(t, askOptions("some.test", "/password", origin), "401"+granted+"Origin")
		equal(t, askOptions("some.test", "/password", method), "401 Vary=Origin")
		equal(t, corsOf(p.get("some.test", "/password", origin, method)), "401"+granted+"Origin")
		equal(t, askOptions("some.test", "/", origin), "200"+granted+"Origin")
		equal(t, optionsSeen.Load(), 1)
	})

	t.Run("it holds over every protocol, and after early hints", func(t *testing.T) {
		config := func() *tls.Config { return &tls.Config{ServerName: "some.test", InsecureSkipVerify: true} }
		quic := &http3.Transport{TLSClientConfig: config()}
		defer quic.Close()
		for major, transport := range map[int]http.RoundTripper{
			1: &http.Transport{TLSClientConfig: config()}, 2: &http.Transport{TLSClientConfig: config(), ForceAttemptHTTP2: true}, 3: quic,
		} {
			ask := func(method string) response {
				request := must(http.NewRequest(method, "https://"+p.address("8443")+"/hints", nil))
				request.Host, request.Header = "some.test", http.Header{"Origin": {"https://app.test"}, "Access-Control-Request-Method": {"PUT"}}
				return read(must((&http.Client{Transport: transport, Timeout: 20 * time.Second}).Do(request)))
			}
			answer := ask("GET")
			equal(t, answer.ProtoMajor, major)
			equal(t, corsOf(answer), "200"+granted+"Origin")
			equal(t, corsOf(ask("OPTIONS")), "204 Allow-Credentials=true Allow-Methods=PUT Allow-Origin=https://app.test Max-Age=3600 "+preflightVary)
		}
	})

	t.Run("streams and WebSockets flow", func(t *testing.T) {
		p.apply(corsSite("live", object{"origins": origins}, upstream(t))...)
		_, socket := p.send("127.0.0.1", head("live.test", "/", origin, "Connection: Upgrade", "Upgrade: websocket"))
		equal(t, socket.StatusCode, 101)
		_, events := p.send("127.0.0.1", head("live.test", "/events", origin))
		equal(t, events.Header.Get("Access-Control-Allow-Origin"), "https://app.test")
	})

	t.Run("every origin with credentials is refused", func(t *testing.T) {
		equal(t, len(p.try(corsSite("bad", object{"origins": []string{"*"}, "credentials": true}, address)...)), 1)
	})
}
