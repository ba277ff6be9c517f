package main

import (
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

// uploadHosts serves an app through both forwarding handlers, and through the WAF with compression.
func (p *proxy) uploadHosts(app string) []string {
	forwarding := balanced(object{"address": app})
	p.apply(
		site("ns/a", "a.test", forwarding), site("ns/older", "older.test", forward(app)),
		site("ns/waf", "waf.test", waf(object{}), compressing(), forwarding),
	)
	return []string{"a.test", "older.test", "waf.test"}
}

// uploadExpecting waits for a 100 as a patient client does, and counts the interim answers.
func (p *proxy) uploadExpecting(transport http.RoundTripper, host, path, body string) (response, int32) {
	if overTCP, ok := transport.(*http.Transport); ok && overTCP.ExpectContinueTimeout == 0 {
		overTCP.ExpectContinueTimeout = time.Minute
	}
	var interim atomic.Int32
	ctx := httptrace.WithClientTrace(p.t.Context(), &httptrace.ClientTrace{
		Got1xxResponse: func(int, textproto.MIMEHeader) error { interim.Add(1); return nil },
	})
	request := must(http.NewRequestWithContext(ctx, "PUT", "https://"+p.address("8443")+path, strings.NewReader(body)))
	request.Host = host
	request.Header = http.Header{"Expect": {"100-continue"}, "Content-Type": {"application/json"}, "User-Agent": {"test"}, "Accept": {"*/*"}}
	return read(must(transport.RoundTrip(request))), interim.Load()
}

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
	hosts := p.uploadHosts(app)
	for _, transport := range eachProtocol(t, "a.test") {
		for _, host := range hosts {
			for _, path := range []string{"/", "/twice", "/silent"} {
				if answer, interim := p.uploadExpecting(transport, host, path, `{"a":1}`); answer.body != `{"a":1}` || interim != 1 {
					t.Errorf("%s %s%s: %d interim answers, then %d %q", answer.Proto, host, path, interim, answer.StatusCode, answer.body)
				}
			}
		}
	}
}

func TestAnUpstreamsRefusalOfAnUploadComesAfterOne100AtMost(t *testing.T) {
	t.Parallel()
	p := startReadOnly(t)
	hosts := p.uploadHosts(serving(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInsufficientStorage) }))
	for _, transport := range eachProtocol(t, "a.test") {
		for _, host := range hosts {
			if answer, interim := p.uploadExpecting(transport, host, "/", "{}"); answer.StatusCode != http.StatusInsufficientStorage || interim > 1 {
				t.Errorf("%s %s: %d interim answers, then %d", answer.Proto, host, interim, answer.StatusCode)
			}
		}
	}
}

func TestAnHTTP10ClientGetsNoInterimAnswer(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", forward(serving(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusEarlyHints) }))))
	equal(t, p.get("a.test", "/").StatusCode, http.StatusEarlyHints)
	equal(t, p.exchange("127.0.0.1", "GET / HTTP/1.0\r\nHost: a.test\r\n\r\n").StatusCode, http.StatusOK)
}
