package dispatch

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/url"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/site"
	"charon.dev/proxy/internal/state"
)

// These are the causes with which a recheck ends a request. They wrap context.Canceled as site.ErrRemoved does.
var (
	errRefused = fmt.Errorf("the client is no longer admitted: %w", context.Canceled)
	errClosed  = fmt.Errorf("the site is closed: %w", context.Canceled)
)

// runningRequest is a request as it was before the site's routes ran, kept so that they can judge it again.
type runningRequest struct {
	lifetime context.Context
	end      context.CancelCauseFunc
	lineage  *site.Lineage

	// Handlers edit the real request's URL, headers and vars, so these are copies.
	request http.Request
	url     url.URL
	vars    map[string]any

	// Only the watcher's goroutine uses the fields below.
	lastRecheck   *gate.Recheck
	cancelRecheck context.CancelFunc
}

func newRunningRequest(lifetime context.Context, end context.CancelCauseFunc, r *http.Request, lineage *site.Lineage) *runningRequest {
	running := &runningRequest{lifetime: lifetime, end: end, lineage: lineage, request: *r, url: *r.URL, vars: maps.Clone(varsOf(r))}
	running.request.URL, running.request.Header = &running.url, maps.Clone(r.Header)
	running.request.Body, running.request.Trailer = http.NoBody, nil
	return running
}

func varsOf(r *http.Request) map[string]any {
	return r.Context().Value(caddyhttp.VarsCtxKey).(map[string]any)
}

// recheck runs the request through the latest version of its own site, also if another site has taken over its
// host name. It returns the cause with which the request must end, or nil.
func (q *runningRequest) recheck(tables *state.State, server *caddyhttp.Server) error {
	current := q.holdCurrent(tables)
	if current == nil {
		// The site's removal ends the request.
		return nil
	}
	defer current.Release()
	if !q.isStillServed(tables, current) {
		return errClosed
	}

	scheme, _ := q.vars[string(origin.Scheme)].(string)
	recheck := &gate.Recheck{Scheme: scheme}
	recheck.RepeatWhen(func() bool { return q.lineage.Current() != current })
	ctx, cancel := context.WithCancel(gate.WithRecheck(q.lifetime, recheck))
	status := q.dryRun(ctx, current, server, scheme)
	if status == http.StatusPermanentRedirect && scheme == "http" {
		// The redirect to HTTPS comes before the gates. It is no refusal, but must not hide one.
		status = q.dryRun(ctx, current, server, "https")
	}
	// The last recheck ends only now, so that a login that both watch is not forgotten in between.
	if q.cancelRecheck != nil {
		q.cancelRecheck()
	}
	q.lastRecheck, q.cancelRecheck = recheck, cancel

	switch {
	case status >= http.StatusInternalServerError:
		return errClosed
	case status >= http.StatusBadRequest:
		return errRefused
	}
	return nil
}

func (q *runningRequest) holdCurrent(tables *state.State) *site.Site {
	tables.RLock()
	defer tables.RUnlock()
	current := q.lineage.Current()
	if current != nil {
		current.Hold()
	}
	return current
}

// dryRun returns the status that the site's routes answer with, or 0 if they would forward the request.
func (q *runningRequest) dryRun(ctx context.Context, version *site.Site, server *caddyhttp.Server, scheme string) (status int) {
	defer func() {
		// A handler may abort by panicking, and no HTTP server is here to catch that.
		if recover() != nil {
			status = http.StatusInternalServerError
		}
	}()
	answer := &statusRecorder{header: http.Header{}}
	r := caddyhttp.PrepareRequest(q.request.Clone(ctx), caddy.NewReplacer(), answer, server)
	maps.Copy(varsOf(r), q.vars)
	origin.Scheme.Set(r, scheme)
	if err := version.Handler.ServeHTTP(answer, r); err != nil {
		return statusOf(err)
	}
	return answer.status
}

// statusRecorder is a response writer that keeps only the status.
type statusRecorder struct {
	header http.Header
	status int
}

func (s *statusRecorder) Header() http.Header            { return s.header }
func (s *statusRecorder) WriteHeader(status int)         { s.status = status }
func (s *statusRecorder) Write(body []byte) (int, error) { return len(body), nil }
