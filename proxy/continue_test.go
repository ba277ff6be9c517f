package main

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func TestAnUploadThatExpects100GetsExactlyOne(t *testing.T) {
	t.Parallel()
	p := startReadOnly(t)
	app := serving(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/silent" {
			// Some servers ignore the header, and Go's would answer it.
			conn, buffered, _ := http.NewResponseController(w).Hijack()
			defer conn.Close()
			body := must(io.ReadAll(io.LimitReader(buffered, r.ContentLength)))
			fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
			return
		}
		if r.URL.Path == "/twice" {
			w.WriteHeader(http.StatusContinue)
			w.WriteHeader(http.StatusContinue)
		}
		must(w.Write(must(io.ReadAll(r.Body))))
	})
	p.apply(site("ns/a", "a.test", forward(app)), site("ns/waf", "waf.test", waf(object{}), compressing(), forward(app)))
	for _, transport := range eachProtocol(t, "a.test") {
		if overTCP, ok := transport.(*http.Transport); ok {
			overTCP.ExpectContinueTimeout = time.Minute
		}
		for _, target := range []string{"a.test/", "a.test/twice", "a.test/silent", "waf.test/", "waf.test/twice", "waf.test/silent"} {
			var interim atomic.Int32
			trace := &httptrace.ClientTrace{Got1xxResponse: func(int, textproto.MIMEHeader) error { interim.Add(1); return nil }}
			host, path, _ := strings.Cut(target, "/")
			request := must(http.NewRequestWithContext(httptrace.WithClientTrace(t.Context(), trace), "PUT", "https://"+p.address("8443")+"/"+path, strings.NewReader(`{"a":1}`)))
			request.Host, request.Header = host, http.Header{"Expect": {"100-continue"}, "Content-Type": {"application/json"}, "User-Agent": {"test"}, "Accept": {"*/*"}}
			answer := read(must(transport.RoundTrip(request)))
			if answer.body != `{"a":1}` || interim.Load() != 1 {
				t.Errorf("%s %s: %d interim answers, then %d %q", answer.Proto, target, interim.Load(), answer.StatusCode, answer.body)
			}
		}
	}
}

func TestAnUpstreamsRefusalOfAnUploadComesAfterOne100AtMost(t *testing.T) {
	t.Parallel()
	p := startReadOnly(t)
	app := serving(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInsufficientStorage) })
	p.apply(site("ns/a", "a.test", forward(app)), site("ns/waf", "waf.test", waf(object{}), forward(app)))
	for _, host := range []string{"a.test", "waf.test"} {
		request := "PUT" + head(host, "/", "Expect: 100-continue", "Content-Type: application/json", "Content-Length: 2", "User-Agent: test", "Accept: */*")[3:]
		conn, answer := p.send("127.0.0.1", request)
		// The WAF needs the body first. Without it, the refusal is first unless the upstream is slow.
		if answer.StatusCode == http.StatusContinue {
			must(io.WriteString(conn, "{}"))
			answer = must(http.ReadResponse(bufio.NewReader(conn), nil))
		}
		equal(t, answer.StatusCode, http.StatusInsufficientStorage)
	}
}

func TestAnHTTP10ClientGetsNoInterimAnswer(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", forward(serving(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusEarlyHints) }))))
	equal(t, p.get("a.test", "/").StatusCode, http.StatusEarlyHints)
	equal(t, p.exchange("127.0.0.1", "GET / HTTP/1.0\r\nHost: a.test\r\n\r\n").StatusCode, http.StatusOK)
}
