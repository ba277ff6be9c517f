package dispatch

import (
	"slices"
	"sync"
	"time"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/site"
	"charon.dev/proxy/internal/state"
)

// sweepInterval is the pause between two looks at the running requests. Edits within it cost one recheck together.
const sweepInterval = 500 * time.Millisecond

// watcher ends long-running requests whose client would no longer be admitted. One goroutine does all the work,
// and exists only while there are such requests.
type watcher struct {
	tables *state.State
	server *caddyhttp.Server

	mu       sync.Mutex
	arrivals []*runningRequest
	sweeping bool
}

// watchLater starts to watch a request after a delay, so that a short request costs only the returned timer.
func (w *watcher) watchLater(request *runningRequest, stream bool) *time.Timer {
	delay := site.Grace
	if stream {
		delay = sweepInterval
	}
	return time.AfterFunc(delay, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.arrivals = append(w.arrivals, request)
		if !w.sweeping {
			w.sweeping = true
			go w.sweep()
		}
	})
}

func (w *watcher) sweep() {
	for requests := w.addArrivals(nil); len(requests) > 0; requests = w.addArrivals(requests) {
		started := time.Now()
		requests = slices.DeleteFunc(requests, func(request *runningRequest) bool { return !w.keep(request) })
		// However much there is to recheck, it takes half of one CPU at most.
		time.Sleep(max(sweepInterval, time.Since(started)))
	}
}

// addArrivals also records that the sweep is over if it returns no request.
func (w *watcher) addArrivals(requests []*runningRequest) []*runningRequest {
	w.mu.Lock()
	defer w.mu.Unlock()
	requests, w.arrivals = append(requests, w.arrivals...), nil
	w.sweeping = len(requests) > 0
	return requests
}

// keep ends the request if it is no longer admitted, and reports whether it is still running.
func (w *watcher) keep(request *runningRequest) bool {
	if request.lifetime.Err() != nil {
		return false
	}
	var refusal error
	switch last := request.lastRecheck; {
	case last != nil && last.Refused():
		refusal = errRefused
	case last == nil || last.Outdated():
		refusal = request.recheck(w.tables, w.server)
	}
	if refusal != nil {
		request.end(refusal)
	}
	return refusal == nil
}
