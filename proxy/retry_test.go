package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/net/http2"
)

// startRawApp gives each connection to serve, and closes it afterwards.
func startRawApp(t testing.TB, name string, serve func(*app, *net.TCPConn)) *app {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	a := &app{name: name, address: listener.Addr().String(), listener: listener}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				serve(a, conn.(*net.TCPConn))
			}()
		}
	}()
	return a
}

// before has first get the host's requests, and second those that first does not take.
func (p *proxy) before(host string, first, second *app, more object) {
	p.apply(set("pods", host, object{"ready": endpoints(first), "terminating": endpoints(second)}), site("ns/"+host, host, balanced(service(host, more))))
}

// forwarded returns the access log's line for the host's last request.
func (p *proxy) forwarded(host string) (line string) {
	eventually(p.t, "the request is logged", func() bool {
		for one := range strings.Lines(p.read("stdout")) {
			if strings.Contains(one, `"`+host+`"`) && json.Valid([]byte(one)) {
				line = one
			}
		}
		return line != ""
	})
	return line
}

func TestAFailedConnectionIsTriedOnAnotherPodWithItsBody(t *testing.T) {
	t.Parallel()
	p, pods := start(t, options{}), []*app{}
	for i := range 20 {
		pods = append(pods, refusing(i+1))
	}
	alive := startApp(t, "alive", echoBody)
	p.apply(set("pods", "web", object{"ready": endpoints(pods...), "terminating": endpoints(alive)}),
		site("ns/a", "a.test", balanced(service("web", object{"retries": object{"attempts": 0}}))),
		site("ns/b", "down.test", balanced(object{"address": refusing(0).address})))
	large := strings.Repeat("0123456789", 300_000)
	equal(t, p.ask("POST", "a.test", large).body == large, true)
	equal(t, p.gauge("charon_proxy_upstream_retries_total"), 20)
	equal(t, strings.Contains(p.forwarded("a.test"), alive.address), true)
	equal(t, p.spread("down.test", 1), "502:1")
	equal(t, strings.Contains(p.forwarded("down.test"), "connection refused"), true)
}

func TestARequestThatMayHaveBeenActedOnIsRepeatedOnlyIfItIsIdempotent(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	hangUp := func(w http.ResponseWriter, linger int) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		check(conn.(*net.TCPConn).SetLinger(linger))
		conn.Close()
	}
	for name, fail := range map[string]func(*app, http.ResponseWriter, *http.Request){
		"closes": func(_ *app, w http.ResponseWriter, r *http.Request) { must(io.ReadAll(r.Body)); hangUp(w, -1) },
		"resets": func(_ *app, w http.ResponseWriter, r *http.Request) { must(io.ReadAll(r.Body)); hangUp(w, 0) },
		"crashes": func(a *app, w http.ResponseWriter, r *http.Request) {
			must(io.ReadAll(r.Body))
			a.listener.Close()
			hangUp(w, -1)
		},
		"aborts-unread": func(_ *app, w http.ResponseWriter, _ *http.Request) { hangUp(w, -1) },
		"answers-503":   func(_ *app, w http.ResponseWriter, r *http.Request) { must(io.ReadAll(r.Body)); w.WriteHeader(503) },
	} {
		for _, sent := range [][2]string{{"POST", "order"}, {"POST", ""}, {"PUT", strings.Repeat("x", 200_000)}} {
			method, body := sent[0], sent[1]
			var runs atomic.Int32
			var first *app
			first = newApp(t, "first", func(w http.ResponseWriter, r *http.Request) {
				if r.Method != "GET" {
					runs.Add(1)
					fail(first, w, r)
				}
			})
			go first.server.Serve(first.listener)
			second := startApp(t, "second", func(w http.ResponseWriter, r *http.Request) { runs.Add(1); echoBody(w, r) })
			host := strings.ToLower(fmt.Sprint(name, "-", method, len(body), ".test"))
			p.before(host, first, second, object{"retries": object{"statuses": []int{503}}})
			equal(t, p.spread(host, 1), "first:1")
			answer := p.ask(method, host, body)
			if method == "PUT" && (answer.body != body || runs.Load() != 2) || method == "POST" && (answer.StatusCode < 502 || runs.Load() != 1) {
				t.Errorf("%s: got %d after %d runs", host, answer.StatusCode, runs.Load())
			}
		}
	}
}

func TestRepeatsAreLimitedByAttemptsBodySizeAndTheBudget(t *testing.T) {
	t.Parallel()
	var runs atomic.Int32
	failing := startApp(t, "failing", func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if runs.Add(1); r.URL.Path == "/slow" {
			<-r.Context().Done()
		}
		w.WriteHeader(503)
	})
	p := start(t, options{})
	retries := object{"attempts": 3, "statuses": []int{503}}
	p.apply(site("ns/a", "a.test", balanced(object{"address": failing.address, "retries": retries})),
		site("ns/b", "slow.test", balanced(object{"address": failing.address, "retries": retries, "transport": object{"timeout": "50ms"}})))
	equal(t, p.spread("a.test", 1), "503:1")
	equal(t, runs.Swap(0), 4)
	equal(t, p.ask("PUT", "a.test", strings.Repeat("x", 2<<20)).StatusCode, 503)
	equal(t, runs.Swap(0), 1)

	var clients sync.WaitGroup
	for range 10 {
		clients.Go(func() { equal(t, p.spread("a.test", 30), "503:30") })
	}
	clients.Wait()
	// Without a budget there would be 1,200.
	if total := runs.Load(); total < 350 || total > 600 {
		t.Errorf("300 requests were run %d times", total)
	}
	equal(t, p.gauge("charon_proxy_upstream_retries_denied_total") > 0, true)

	retried := p.gauge("charon_proxy_upstream_retries_total")
	equal(t, p.get("slow.test", "/slow").StatusCode, 504)
	equal(t, p.gauge("charon_proxy_upstream_retries_total"), retried)
}

func TestAPostThatAStoppingAppDidNotRunGoesToAnotherPod(t *testing.T) {
	t.Parallel()
	p, second := start(t, options{}), startApp(t, "second", echoBody)
	for name, stopping := range map[string]struct {
		announces string
		drop      func(*net.TCPConn, *bufio.Reader)
	}{
		// Go's server does this.
		"reads-the-header": {"", func(_ *net.TCPConn, r *bufio.Reader) { must(http.ReadRequest(r)) }},
		// Node does this.
		"leaves-it-unread": {"Connection: keep-alive\r\n", func(conn *net.TCPConn, _ *bufio.Reader) { must(conn.Read(make([]byte, 1))) }},
	} {
		first := startRawApp(t, "first", func(a *app, conn *net.TCPConn) {
			reader := bufio.NewReader(conn)
			must(http.ReadRequest(reader))
			a.listener.Close()
			fmt.Fprint(conn, "HTTP/1.1 200 OK\r\nApp: first\r\n", stopping.announces, "Content-Length: 0\r\n\r\n")
			stopping.drop(conn, reader)
		})
		p.before(name, first, second, nil)
		equal(t, p.spread(name, 1), "first:1")
		equal(t, p.ask("POST", name, "order").body, "order")
	}
}

func TestExpectIsSentOnlyWhereItHelpsAndWorks(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	// This app never answers 100, and tells whether it was asked to.
	plain := func(header, toExpect string) *app {
		return startRawApp(t, "plain", func(_ *app, conn *net.TCPConn) {
			for reader := bufio.NewReader(conn); ; {
				r, err := http.ReadRequest(reader)
				if err != nil {
					return
				}
				if r.Header["Expect"] != nil && toExpect != "" {
					fmt.Fprint(conn, "HTTP/1.1 ", toExpect, "\r\nConnection: close\r\nContent-Length: 0\r\n\r\n")
					return
				}
				body := string(must(io.ReadAll(r.Body))) + r.Header.Get("Expect")
				fmt.Fprint(conn, "HTTP/1.1 200 OK\r\n", header, "Content-Length: ", len(body), "\r\n\r\n", body)
			}
		})
	}
	tells := func(w http.ResponseWriter, r *http.Request) { echoBody(w, r); fmt.Fprint(w, r.Header.Get("Expect")) }
	headerFirst := func(w http.ResponseWriter, r *http.Request) {
		controller := http.NewResponseController(w)
		check(controller.EnableFullDuplex())
		check(controller.Flush())
		echoBody(w, r)
	}
	for host, test := range map[string]struct {
		app  *app
		more object
		want string
	}{
		"asks":         {startApp(t, "go", tells), nil, "200 a100-continue, 200 b100-continue"},
		"switched-off": {startApp(t, "go", tells), object{"retries": object{"attempts": 0}}, "200 a, 200 b"},
		"header-first": {startApp(t, "go", headerFirst), nil, "200 a, 200 b"},
		"never-reads":  {startApp(t, "go", nil), nil, "200 , 200 "},
		"announces":    {plain("Keep-Alive: timeout=5\r\n", ""), nil, "200 a, 200 b"},
		"ignores":      {plain("", ""), nil, "200 a100-continue, 200 b"},
		"refuses":      {plain("", "417 Expectation Failed"), nil, "200 a, 200 b"},
		"declines":     {plain("", "401 Unauthorized"), nil, "401 , 401 "},
	} {
		p.apply(readyPods(host, test.app), site("ns/"+host, host, balanced(service(host, test.more))))
		equal(t, p.get(host, "/").StatusCode, 200)
		a, b := p.ask("POST", host, "a"), p.ask("POST", host, "b")
		equal(t, fmt.Sprintf("%s: %d %s, %d %s", host, a.StatusCode, a.body, b.StatusCode, b.body), host+": "+test.want)
	}
}

func TestAConnectionIsNotUsedWhenTheUpstreamIsAboutToCloseIt(t *testing.T) {
	t.Parallel()
	// This app is always at the moment of closing: it drops any second request on a connection, after reading it.
	closing := startRawApp(t, "closing", func(_ *app, conn *net.TCPConn) {
		reader := bufio.NewReader(conn)
		body := must(io.ReadAll(must(http.ReadRequest(reader)).Body))
		fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nKeep-Alive: max=9, timeout=0\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
		if r, err := http.ReadRequest(reader); err == nil {
			_, _ = io.ReadAll(r.Body)
		}
	})
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", balanced(object{"address": closing.address})))
	for _, body := range []string{"one", "two", "", "three"} {
		answer := p.ask("POST", "a.test", body)
		equal(t, fmt.Sprint(answer.StatusCode, answer.body), "200"+body)
	}
	equal(t, p.gauge("charon_proxy_upstream_retries_total"), 0)
}

func TestAStreamThatHTTP2RefusesGoesToAnotherPodWhileItsClientWaits(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	second := startApp(t, "second", func(w http.ResponseWriter, r *http.Request) {
		for lines := bufio.NewScanner(r.Body); lines.Scan(); _ = http.NewResponseController(w).Flush() {
			fmt.Fprintln(w, lines.Text())
		}
		w.Header().Set(http.TrailerPrefix+"Sum", r.Trailer.Get("Sum"))
	})
	client := &http.Transport{Protocols: new(http.Protocols)}
	client.Protocols.SetUnencryptedHTTP2(true)
	defer client.CloseIdleConnections()
	for host, test := range map[string]struct {
		refuse func(*http2.Framer, uint32) error
		want   int
	}{
		"goaway":  {func(f *http2.Framer, _ uint32) error { return f.WriteGoAway(0, http2.ErrCodeNo, nil) }, 200},
		"refused": {func(f *http2.Framer, id uint32) error { return f.WriteRSTStream(id, http2.ErrCodeRefusedStream) }, 200},
		"aborted": {func(f *http2.Framer, id uint32) error { return f.WriteRSTStream(id, http2.ErrCodeProtocol) }, 502},
	} {
		first := startRawApp(t, "first", func(_ *app, conn *net.TCPConn) {
			must(io.ReadFull(conn, make([]byte, len(http2.ClientPreface))))
			framer := http2.NewFramer(conn, conn)
			for err := framer.WriteSettings(); err == nil; {
				var frame http2.Frame
				if frame, err = framer.ReadFrame(); err == nil && frame.Header().Type == http2.FrameData {
					err = test.refuse(framer, frame.Header().StreamID)
				}
			}
		})
		p.before(host, first, second, object{"transport": object{"protocol": "h2c"}})
		body, sender := io.Pipe()
		request := must(http.NewRequest("POST", "http://"+p.address("8080"), body))
		request.Host, request.Trailer = host, http.Header{"Sum": {"2"}}
		go fmt.Fprintln(sender, "one")
		answer := must(client.RoundTrip(request))
		equal(t, answer.StatusCode, test.want)
		if answer.StatusCode == 200 {
			fmt.Fprintln(sender, "two")
			sender.Close()
			equal(t, read(answer).body+answer.Trailer.Get("Sum"), "one\ntwo\n2")
		}
		sender.Close()
		answer.Body.Close()
	}
}
