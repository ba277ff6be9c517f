package site

import (
	"container/list"
	"context"
	"errors"
	"sync"
	"time"

	"charon.dev/proxy/internal/telemetry"
)

// removalGrace is how long ordinary requests may go on after their site is removed.
const removalGrace = 3 * time.Second

// ErrRemoved is the cause with which the requests of a removed site end.
var ErrRemoved = errors.New("the site was removed")

// Lineage is what all versions of a site share, from its creation to its removal.
type Lineage struct {
	Traffic telemetry.Traffic

	streams, requests inFlight
}

// Admit returns a context that ends when the site's removal must stop the request, and a function to
// call when the request is over. Replacement does not end it.
func (l *Lineage) Admit(parent context.Context, stream bool) (context.Context, func()) {
	if stream {
		return l.streams.add(parent)
	}
	return l.requests.add(parent)
}

func (l *Lineage) end() {
	go l.streams.end()
	time.AfterFunc(removalGrace, l.requests.end)
}

// inFlight does the work of a parent context, but an idle site pays for no map and no channel.
type inFlight struct {
	mu      sync.Mutex
	cancels list.List
	ended   bool
}

func (f *inFlight) add(parent context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(parent)
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ended {
		cancel(ErrRemoved)
	}
	entry := f.cancels.PushBack(cancel)
	return ctx, func() {
		cancel(nil)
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
