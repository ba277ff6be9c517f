package main

import (
	"crypto/sha1"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"charon.dev/proxy/internal/table"
)

// socket is an upgraded connection to an upstream that echoes.
type socket struct {
	t    testing.TB
	conn net.Conn
}

func (p *proxy) upgrade(from, host, path string, headers ...string) socket {
	p.t.Helper()
	conn, answer := p.send(from, head(host, path, append(headers, "Connection: Upgrade", "Upgrade: websocket")...))
	equal(p.t, answer.StatusCode, 101)
	return socket{p.t, conn}
}

func (s socket) requireOpen() {
	s.t.Helper()
	check(s.conn.SetDeadline(time.Now().Add(time.Minute)))
	_, _ = s.conn.Write([]byte("x"))
	if _, err := s.conn.Read(make([]byte, 1)); err != nil {
		s.t.Errorf("the socket was closed: %v", err)
	}
}

func (s socket) awaitClose() {
	s.t.Helper()
	check(s.conn.SetDeadline(time.Now().Add(30 * time.Second)))
	if _, err := s.conn.Read(make([]byte, 1)); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		s.t.Error("the socket stayed open")
	}
}

func addresses(name string, clients ...string) table.Change {
	prefixes := []string{}
	for _, client := range clients {
		prefixes = append(prefixes, client+"/32")
	}
	return set("addressSets", name, object{"prefixes": prefixes})
}

func status(code int) object { return object{"handler": "static_response", "status_code": code} }

func when(matcher object, handlers ...object) object {
	return object{"match": []object{matcher}, "handle": handlers}
}

func denyingSet(name string) object {
	return when(object{"charon_client": object{"set": name}}, status(403))
}

// awaitRechecks returns once the proxy has rechecked all earlier streams since the last edit. It shows that by
// having later streams closed, twice, since the first may go in the middle of a sweep.
func (p *proxy) awaitRechecks() {
	app := forward(upstream(p.t))
	for range 2 {
		p.apply(site("canary/a", "canary.test", app))
		canary := p.upgrade("127.0.0.1", "canary.test", "/")
		p.apply(site("canary/a", "canary.test", status(503)))
		canary.awaitClose()
	}
}

func TestADeniedClientsRequestsEndAndOthersGoOn(t *testing.T) {
	p := start(t, options{})
	waiting := make(chan struct{})
	silent := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		close(waiting)
		<-r.Context().Done()
	}))
	defer silent.Close()
	p.apply(addresses("deny"), routed("ns/a", "a.test", denyingSet("deny"),
		under("/poll", forward(silent.Listener.Addr().String())), always(forward(upstream(t)))))
	denied, kept := p.upgrade("127.0.0.8", "a.test", "/"), p.upgrade("127.0.0.9", "a.test", "/")
	behindFrontProxy := p.upgrade(frontProxy, "a.test", "/", "X-Forwarded-For: 127.0.0.8")
	_, events := p.send("127.0.0.8", head("a.test", "/events", "Accept: text/event-stream"))
	_, unannounced := p.send("127.0.0.8", head("a.test", "/events"))
	poll := make(chan int)
	go func() { poll <- p.exchange("127.0.0.8", head("a.test", "/poll")).StatusCode }()
	<-waiting
	p.awaitRechecks()
	denied.requireOpen()

	p.apply(addresses("deny", "127.0.0.8"))
	denied.awaitClose()
	behindFrontProxy.awaitClose()
	for _, answer := range []*http.Response{events, unannounced} {
		_, err := io.ReadAll(answer.Body)
		equal(t, err, io.ErrUnexpectedEOF)
	}
	equal(t, <-poll, 403)
	kept.requireOpen()
}

func TestAnEditOfTheSiteEndsOnlyTheStreamsThatItRefuses(t *testing.T) {
	p := start(t, options{})
	app := always(object{"handler": "charon_strip_prefix", "prefix": "/ws"}, forward(upstream(t)))
	gate := denyingSet("deny")
	toHTTPS := when(object{"vars": object{"charon_scheme": []string{"http"}}}, status(308))
	edits := []struct {
		name   string
		routes []object
		ends   bool
	}{
		{"a list is added", []object{gate, app}, true},
		{"a list is added to its location", []object{under("/ws", subroute(gate)), app}, true},
		{"a list is added to another location", []object{under("/admin", subroute(gate)), app}, false},
		{"a missing list is added", []object{always(object{"handler": "charon_errors"}), denyingSet("missing"), app}, true},
		{"the site is closed", []object{always(status(503))}, true},
		{"the upstream changes", []object{always(forward("127.0.0.1:1"))}, false},
		{"HTTPS is forced", []object{toHTTPS, app}, false},
		{"HTTPS is forced and a list is added", []object{toHTTPS, gate, app}, true},
	}
	var sockets []socket
	for i := range edits {
		p.apply(addresses("deny", "127.0.0.8"), routed(fmt.Sprint("ns/", i), standingDomain(i), app))
		sockets = append(sockets, p.upgrade("127.0.0.8", standingDomain(i), "/ws/chat"))
	}
	p.apply(routed("ns/renamed", "old.test", app))
	renamed := p.upgrade("127.0.0.8", "old.test", "/")
	p.awaitRechecks()
	for i, edit := range edits {
		p.apply(routed(fmt.Sprint("ns/", i), standingDomain(i), edit.routes...))
	}
	p.apply(routed("ns/renamed", "new.test", app))
	p.awaitRechecks()
	renamed.awaitClose()
	for i, edit := range edits {
		t.Run(edit.name, func(t *testing.T) {
			if own := (socket{t, sockets[i].conn}); edit.ends {
				own.awaitClose()
			} else {
				own.requireOpen()
			}
		})
	}
}

func TestAStreamEndsWhenASharedRowRefusesIt(t *testing.T) {
	p := start(t, options{})
	p.apply(addresses("deny", "127.0.0.8"), sharedRow("ns/policy", always(waf(nil))), site("ns/a", "a.test", runShared("ns/policy"), forward(upstream(t))))
	denied, kept := p.upgrade("127.0.0.8", "a.test", "/"), p.upgrade("127.0.0.9", "a.test", "/")
	p.awaitRechecks()
	p.apply(sharedRow("ns/policy", denyingSet("deny")))
	denied.awaitClose()
	kept.requireOpen()
}

func TestAStreamEndsWithTheBreakGlassThatAdmittedIt(t *testing.T) {
	p := start(t, options{})
	app := always(forward(upstream(t)))
	until := func(end time.Time) table.Change {
		return routed("ns/a", "a.test", when(object{"not": []object{{"charon_before": object{"time": end}}}}, status(403)), app)
	}
	p.apply(until(time.Now().Add(time.Hour)))
	stream := p.upgrade("127.0.0.1", "a.test", "/")
	p.apply(until(time.Now().Add(3 * time.Second)))
	stream.awaitClose()
}

func TestAStreamEndsWhenItsPasswordIsRemovedOrChanged(t *testing.T) {
	p := start(t, options{})
	users := func(passwords map[string]string) table.Change {
		hashes := object{}
		for name, password := range passwords {
			sum := sha1.Sum([]byte(password))
			hashes[name] = "{SHA}" + base64.StdEncoding.EncodeToString(sum[:])
		}
		return set("passwords", "l", object{"users": hashes})
	}
	gate := object{"handler": "charon_passwords", "realm": "R", "checks": []object{{"table_key": "l"}}}
	p.apply(site("ns/a", "a.test", gate, forward(upstream(t))), users(map[string]string{"kept": "1", "removed": "2", "changed": "3"}))
	open := func(credentials string) socket { return p.upgrade("127.0.0.1", "a.test", "/", basic(credentials)) }
	kept, ended := open("kept:1"), []socket{open("removed:2"), open("changed:3"), open("changed:3")}
	p.awaitRechecks()
	p.apply(users(map[string]string{"kept": "1", "changed": "4"}))
	for _, stream := range ended {
		stream.awaitClose()
	}
	p.awaitRechecks()
	kept.requireOpen()
}

func TestARecheckLeavesNoTrace(t *testing.T) {
	p := start(t, options{})
	var reached atomic.Int32
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { reached.Add(1) }))
	defer app.Close()
	p.apply(site("ns/a", "a.test", forward(upstream(t))))
	stream := p.upgrade("127.0.0.1", "a.test", "/?q="+injection)
	limit := object{"handler": "charon_rate_limit", "bucket": "b", "per_second": 0.001, "burst": 1}
	p.apply(site("ns/a", "a.test", limit, waf(nil), forward(app.Listener.Addr().String())))
	p.awaitRechecks()

	stream.requireOpen()
	equal(t, reached.Load(), 0)
	equal(t, strings.Contains(p.read("stdout")+p.read("stderr")+p.health("/metrics").body, "ns/a"), false)
	equal(t, p.get("a.test", "/").StatusCode, 200)
}

// loginOperator admits every session cookie but that of the user who has signed out.
type loginOperator struct {
	signedOut     atomic.Value
	down          atomic.Bool
	polls, failed atomic.Int32
	questions     atomic.Int32
}

func (o *loginOperator) serve(w http.ResponseWriter, r *http.Request) {
	user := strings.TrimPrefix(r.Header.Get("Cookie"), "charon_s=")
	switch {
	case o.down.Load():
		o.failed.Add(1)
		panic(http.ErrAbortHandler)
	case r.Method == http.MethodPost:
		o.polls.Add(1)
		for revision := range strings.SplitSeq(string(must(io.ReadAll(r.Body))), "\n") {
			if revision == o.signedOut.Load() {
				fmt.Fprint(w, revision)
			}
		}
	case user == "" || user == o.signedOut.Load():
		w.WriteHeader(http.StatusUnauthorized)
	default:
		o.questions.Add(1)
		w.Header().Set("Charon-Revision", user)
		w.WriteHeader(http.StatusNoContent)
	}
}

func TestAStreamEndsWithItsLoginButNotWithTheOperator(t *testing.T) {
	p := start(t, options{})
	var operator loginOperator
	app := forward(upstream(t))
	p.apply(site("ns/a", "a.test", app))
	anonymous := p.upgrade("127.0.0.1", "a.test", "/")
	ada, bob := p.upgrade("127.0.0.1", "a.test", "/", "Cookie: charon_s=ada"), p.upgrade("127.0.0.1", "a.test", "/", "Cookie: charon_s=bob")
	p.upgrade("127.0.0.1", "a.test", "/second-tab", "Cookie: charon_s=bob")
	p.awaitRechecks()

	login := object{"handler": "charon_login", "site": "ns/a", "operator": p.mockOperator("operator.charon.internal", operator.serve)}
	p.apply(site("ns/a", "a.test", login, app))
	anonymous.awaitClose()
	p.apply(site("ns/a", "a.test", object{"handler": "charon_errors"}, login, app))
	eventually(t, "the proxy has polled", func() bool { return operator.polls.Load() >= 3 })
	// Each login was verified once, although one has two streams and the site was edited.
	equal(t, operator.questions.Load(), 2)

	operator.down.Store(true)
	operator.signedOut.Store("ada")
	eventually(t, "polls have failed", func() bool { return operator.failed.Load() >= 3 })
	ada.requireOpen()
	operator.down.Store(false)
	ada.awaitClose()
	bob.requireOpen()
}

func TestAStreamEndsWithItsLoginUnderAnOperatorWithoutRevisions(t *testing.T) {
	p := start(t, options{})
	var questions atomic.Int32
	p.guard(func(w http.ResponseWriter, _ *http.Request) {
		// The first question is the handshake's, and the second the first recheck's.
		if questions.Add(1) > 2 {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		w.WriteHeader(http.StatusNoContent)
	})
	p.upgrade("127.0.0.1", "a.test", "/", "Cookie: charon_s=ada").awaitClose()
	equal(t, questions.Load(), 3)
}

// BenchmarkOpenStreams reports the share of a CPU that 5,000 open streams take while ten edits arrive each second.
func BenchmarkOpenStreams(b *testing.B) {
	p := start(b, options{})
	p.apply(addresses("deny"), routed("ns/a", "a.test", denyingSet("deny"), always(forward(upstream(b)))))
	for range 5000 {
		p.upgrade("127.0.0.1", "a.test", "/")
	}
	p.awaitRechecks()
	for _, edited := range []string{"unrelated", "deny"} {
		b.Run(edited, func(b *testing.B) {
			before := p.cpu()
			for b.Loop() {
				p.apply(addresses(edited, "192.0.2.1"))
				time.Sleep(100 * time.Millisecond)
			}
			b.ReportMetric(100*(p.cpu()-before)/b.Elapsed().Seconds(), "cpu-%")
		})
	}
}
