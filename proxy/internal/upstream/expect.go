package upstream

import (
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// Go's HTTP server reads a request that arrives as it shuts down, and closes the connection without running it. That
// looks the same as an app that acted and then crashed. So the proxy sends "Expect: 100-continue", and keeps the body
// until the app asks for it. If the connection closes first, the app has not had the request.

const (
	// A body waits for longPatience if the app has asked for one within recentContinue, and else for shortPatience.
	shortPatience  = 200 * time.Millisecond
	longPatience   = time.Second
	recentContinue = 10 * time.Second
	// expectPause is how long an app that ignores or refuses the header goes without it.
	expectPause = 10 * time.Minute
)

// expectations is what a Service's answers have shown about its use of Expect.
type expectations struct {
	suitsServer              atomic.Bool
	continuedAt, pausedUntil moment
}

// learn leaves out the servers that announce keep-alive, which are Node, nginx and Apache among others. They run every
// request that they read, and Node apps often hand their request's headers to fetch, which throws on Expect.
func (e *expectations) learn(answer *http.Response) {
	if answer.Close || answer.StatusCode == http.StatusSwitchingProtocols {
		return
	}
	suits := answer.ProtoMajor == 1 && answer.Header["Connection"] == nil && answer.Header["Keep-Alive"] == nil
	if e.suitsServer.Load() != suits {
		e.suitsServer.Store(suits)
	}
}

// newHold returns nil if a request should go without Expect.
func (e *expectations) newHold(now instant) *hold {
	if !e.suitsServer.Load() || now < e.pausedUntil.load() {
		return nil
	}
	h := &hold{expectations: e, patience: shortPatience, released: make(chan struct{})}
	if e.hasContinuedLately(now) {
		h.patience = longPatience
	}
	return h
}

func (e *expectations) hasContinuedLately(now instant) bool {
	return now.since(e.continuedAt.load()) < recentContinue
}

// hold keeps one attempt's body back.
type hold struct {
	expectations *expectations
	patience     time.Duration
	released     chan struct{}

	mu    sync.Mutex
	timer *time.Timer
	// isDeclined means that the upstream has refused the request, so the body is never released.
	isDeclined                bool
	hasContinued, hasTimedOut bool
}

// begin starts the wait, and returns the channel that closes at its end.
func (h *hold) begin(over *conn) <-chan struct{} {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.timer == nil && !isClosed(h.released) {
		h.timer = time.AfterFunc(h.patience, func() {
			h.mu.Lock()
			defer h.mu.Unlock()
			switch {
			case h.isDeclined || isClosed(h.released) || isClosed(over.closed):
			case stateOf(over.socket).unacknowledged > 0:
				// The pod may have vanished. While it has no body, the request can still go to another.
				h.timer.Reset(shortPatience)
			default:
				h.hasTimedOut = true
				h.release()
			}
		})
	}
	return h.released
}

func (h *hold) release() {
	if h.timer != nil {
		h.timer.Stop()
	}
	if !isClosed(h.released) {
		close(h.released)
	}
}

// continued is called when the upstream answers 100.
func (h *hold) continued() {
	h.expectations.continuedAt.store(readClock())
	h.mu.Lock()
	defer h.mu.Unlock()
	h.hasContinued = true
	h.release()
}

// answered is called with the final answer. isStream says that the body's length is unknown.
func (h *hold) answered(answer *http.Response, isStream bool, now instant) (mayStillWantBody bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if answer.StatusCode == http.StatusExpectationFailed || h.hasTimedOut && !h.expectations.hasContinuedLately(now) {
		h.expectations.pausedUntil.store(now.add(expectPause))
	}
	// A body that reaches a closed socket causes a reset, which can destroy the rest of the answer. But an app that
	// sends its header first may still want the body, and gets it when the wait ends.
	h.isDeclined = answer.Close && answer.StatusCode >= http.StatusMultipleChoices
	if !answer.Close || isStream && !h.isDeclined {
		h.release()
	}
	return !h.isDeclined && !h.hasContinued
}
