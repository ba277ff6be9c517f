package upstream

import (
	"context"
	"sync/atomic"
	"time"
)

// instant is a reading of the monotonic clock. Unlike a time.Time, it fits in an atomic variable.
type instant int64

// never is before every reading.
const never instant = 0

var epoch = time.Now().Add(-time.Hour)

func readClock() instant { return instant(time.Since(epoch)) }

func (i instant) add(d time.Duration) instant { return i + instant(d) }

func (i instant) since(earlier instant) time.Duration { return time.Duration(i - earlier) }

// moment is an instant that several goroutines use. It begins as never.
type moment struct{ value atomic.Int64 }

func (m *moment) load() instant { return instant(m.value.Load()) }

func (m *moment) store(i instant) { m.value.Store(int64(i)) }

func (m *moment) storeIfNever(i instant) bool { return m.value.CompareAndSwap(int64(never), int64(i)) }

// pause returns the context's error if that ends first.
func pause(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
