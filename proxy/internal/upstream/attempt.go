package upstream

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/http/httptrace"
	"strings"
	"sync"
	"time"
)

// promptReset is how soon after a request a reset must come to be put down to unread bytes. A later one may be
// from a firewall that has forgotten the connection, or from the next pod with that address.
const promptReset = 2 * time.Second

// progress is how far a failed attempt got.
type progress int

const (
	// unreachable means that no TCP connection was made.
	unreachable progress = iota
	// notConnected means that the TLS handshake failed.
	notConnected
	// expired means that the proxy closed the connection in place of using it.
	expired
	// undelivered means that the app cannot have seen any of the request, or has said that it did not run it.
	undelivered
	// incomplete means that none of the body was sent, and that the connection was reset or lost.
	incomplete
	// withheld means that none of the body was sent, but that the app may have read the header.
	withheld
	// reset means that the connection was reset at once, as it is when an app closes it with bytes unread.
	reset
	// delivered means that the app may have acted on the request.
	delivered
	// hopeless means that the attempt ran out of time, or that the request itself is at fault.
	hopeless
)

// attempt is one try at one address. The transport calls its hooks from several goroutines.
type attempt struct {
	transport *transport
	// body is nil if the request has none.
	body *bodyReader
	// watchesForLoss is set for pods, whose addresses can vanish under an open connection.
	watchesForLoss bool
	isH2C          bool

	mu sync.Mutex
	// These describe the last connection that the transport chose. It chooses again by itself if that is safe.
	used                   net.Conn
	conn                   *conn
	writtenBefore          int64
	began                  instant
	wroteHeader, isExpired bool
	watchdog               *time.Timer

	askedForConn, hadConn, metLoss, isAnswered bool
}

// send leaves r as it is. With an error it also tells how far the request got.
func (a *attempt) send(through http.RoundTripper, r *http.Request, address string) (*http.Response, progress, error) {
	ctx := r.Context()
	out := r.WithContext(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn:              a.getConn,
		GotConn:              func(info httptrace.GotConnInfo) { a.gotConn(ctx, info) },
		WroteHeaders:         func() { a.set(&a.wroteHeader) },
		GotFirstResponseByte: func() { a.set(&a.isAnswered) },
	}))
	target := *r.URL
	target.Scheme, target.Host = a.transport.scheme, address
	out.URL = &target
	if a.body != nil {
		out.Body, out.Trailer = a.body, a.body.trailer
		if a.body.hold != nil {
			out.Header = maps.Clone(r.Header)
			// In this spelling the transport does not act on the header itself.
			out.Header["expect"] = []string{"100-continue"}
		}
	}
	answer, err := through.RoundTrip(out)

	a.mu.Lock()
	defer a.mu.Unlock()
	defer a.leaveConn()
	if err != nil {
		return nil, a.judge(err), a.explain(err)
	}
	if a.conn != nil && answer.ProtoMajor == 1 {
		a.conn.heedKeepAlive(answer.Header, readClock())
	}
	return answer, delivered, nil
}

func (a *attempt) set(flag *bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	*flag = true
}

func (a *attempt) getConn(string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.askedForConn = true
	a.leaveConn()
}

func (a *attempt) gotConn(ctx context.Context, info httptrace.GotConnInfo) {
	own := connUnder(info.Conn)
	if own != nil && a.isH2C && !isClosed(own.greeted) {
		// Until the server's settings arrive, the connection may be waiting in the queue of a listener that is closing.
		select {
		case <-own.greeted:
		case <-ctx.Done():
		case <-time.After(a.transport.dialer.Timeout):
		}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.leaveConn()
	a.used, a.hadConn, a.began = info.Conn, true, readClock()
	if own == nil {
		return
	}
	// After one lost connection, the others to that address are not worth the wait.
	if a.isExpired = info.Reused && (own.isExpired(a.began) || a.metLoss); a.isExpired {
		_ = own.Close()
	}
	a.conn, a.writtenBefore = own, own.written.Load()
	own.waiting.Add(1)
	if a.body != nil {
		a.body.attach(own)
	}
	if a.watchesForLoss {
		patience := max(a.transport.dialer.Timeout, time.Second)
		a.watchdog = time.AfterFunc(patience, func() { own.closeIfLost(patience / 2) })
	}
}

func (a *attempt) leaveConn() {
	if a.conn != nil {
		a.conn.waiting.Add(-1)
		a.metLoss = a.metLoss || a.conn.isLost.Load()
	}
	if a.watchdog != nil {
		a.watchdog.Stop()
	}
	a.used, a.conn, a.watchdog, a.wroteHeader, a.isExpired = nil, nil, nil, false, false
}

func (a *attempt) judge(err error) progress {
	_, isDialError := errors.AsType[dialError](err)
	switch {
	case isDialError:
		return unreachable
	case !a.askedForConn:
		return hopeless
	case !a.hadConn:
		return notConnected
	case a.isExpired:
		return expired
	case a.used == nil || !a.wroteHeader || a.isHTTP2() && isRefusedStream(err):
		return undelivered
	case isTimeout(err):
		return hopeless
	case a.conn == nil || a.isAnswered:
		return delivered
	}
	end := a.conn.howItEnded()
	if isClosed(a.conn.closed) && a.conn.written.Load() == a.writtenBefore || end.wasRejected && end.received <= a.writtenBefore {
		return undelivered
	}
	isWithheld := a.body != nil && a.body.isWithheld()
	switch {
	case a.isHTTP2():
		// A server of HTTP/2 says which requests it has not run, and unread bytes may be another request's.
		return delivered
	case isWithheld && (end.wasReset || a.conn.isLost.Load()):
		return incomplete
	case isWithheld:
		return withheld
	case end.wasReset && readClock().since(a.began) < promptReset:
		return reset
	}
	return delivered
}

// explain puts the cause before errors that show only its effect, such as "EOF".
func (a *attempt) explain(err error) error {
	switch {
	case a.conn != nil && a.conn.isLost.Load():
		return errors.New("the upstream stopped acknowledging what was sent to it")
	case a.askedForConn && !a.hadConn:
		return fmt.Errorf("connecting to the upstream: %w", err)
	case isTimeout(err):
		return fmt.Errorf("the upstream did not answer in time: %w", err)
	}
	return fmt.Errorf("the upstream gave no answer: %w", err)
}

func (a *attempt) isHTTP2() bool {
	if secure, ok := a.used.(*tls.Conn); ok {
		return secure.ConnectionState().NegotiatedProtocol == "h2"
	}
	return a.isH2C
}

// isRefusedStream reports whether the server has said, by GOAWAY or REFUSED_STREAM, that it did not run the request.
// net/http exports no error for that. It would act on GetBody, but after other errors too, and only at the same address.
func isRefusedStream(err error) bool {
	inner, ok := strings.CutPrefix(err.Error(), "http2: Transport: cannot retry err [")
	return ok && (strings.Contains(inner, "graceful shutdown GOAWAY") || strings.Contains(inner, "REFUSED_STREAM"))
}

func isTimeout(err error) bool {
	cause, ok := errors.AsType[net.Error](err)
	return ok && cause.Timeout()
}
