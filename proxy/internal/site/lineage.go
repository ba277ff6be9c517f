package site

import (
	"container/list"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"charon.dev/proxy/internal/telemetry"
)

// Grace is the time that a request other than a stream gets to finish before the proxy ends it.
const Grace = 3 * time.Second

// ErrRemoved is the cause with which the requests of a removed site end. It wraps context.Canceled, so
// that reverse_proxy neither blames the upstream nor tries another.
var ErrRemoved = fmt.Errorf("the site was removed: %w", context.Canceled)

// Lineage is what all versions of a site share, from its creation to its removal.
type Lineage struct {
	Traffic telemetry.Traffic

	current           atomic.Pointer[Site]
	streams, requests inFlight
}

// Current returns the site's latest version, or nil once it is removed. To hold that version, keep the store's read
// lock from before this call.
func (l *Lineage) Current() *Site { return l.current.Load() }

// Admit returns a context that ends when the site is removed, but not when it is replaced. The returned function
// ends that context too, and must be called when the request is over. It may be called more than once.
func (l *Lineage) Admit(parent context.Context, stream bool) (context.Context, context.CancelCauseFunc) {
	if stream {
		return l.streams.add(parent)
	}
	return l.requests.add(parent)
}

func (l *Lineage) end() {
	l.current.Store(nil)
	go l.streams.end()
	time.AfterFunc(Grace, l.requests.end)
}

// inFlight cancels a group of requests, as a parent context would. Unlike one, it allocates nothing for an idle site.
type inFlight struct {
	mu      sync.Mutex
	cancels list.List
	ended   bool
}

func (f *inFlight) add(parent context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(parent)
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ended {
		cancel(ErrRemoved)
	}
	entry := f.cancels.PushBack(cancel)
	return ctx, func(cause error) {
		cancel(cause)
		f.mu.Lock()
		defer f.mu.Unlock()
		f.cancels.Remove(entry)
	}
}

func (f *inFlight) end() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.ended = true
	for entry := f.cancels.Front(); entry != nil; entry = entry.Next() {
		entry.Value.(context.CancelCauseFunc)(ErrRemoved)
	}
}
