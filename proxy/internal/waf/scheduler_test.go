package waf

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"charon.dev/proxy/internal/fair"
)

// load stands in for inspections. Time is synctest's, so each takes exactly what it is told to.
type load struct {
	*scheduler
	// running counts the inspections that use a CPU, and begun those that hold memory.
	running, begun peak
}

type peak struct{ now, most atomic.Int32 }

func (p *peak) add(n int32) {
	now := p.now.Add(n)
	for most := p.most.Load(); now > most && !p.most.CompareAndSwap(most, now); most = p.most.Load() {
	}
}

func (l *load) inspect(ctx context.Context, namespace, site string, client byte, size int, work time.Duration) error {
	return l.run(ctx, fair.Owner{Namespace: namespace, Site: namespace + "/" + site, Client: [16]byte{client}}, size, func(yield func() error) error {
		l.begun.add(1)
		defer l.begun.add(-1)
		for range work / time.Millisecond {
			l.running.add(1)
			time.Sleep(time.Millisecond)
			l.running.add(-1)
			if err := yield(); err != nil {
				return err
			}
		}
		return nil
	})
}

var requestKinds = map[string]struct {
	size int
	work time.Duration
}{"small": {100, 5 * time.Millisecond}, "medium": {10_000, 100 * time.Millisecond}, "large": {125_000, 1400 * time.Millisecond}}

func TestASaturatedSiteLeavesACPUToOthersAndStopsWithItsRequests(t *testing.T) {
	for _, kinds := range [][]string{{"small"}, {"medium"}, {"large"}, {"small", "medium", "large"}} {
		synctest.Test(t, func(t *testing.T) {
			l := &load{scheduler: newScheduler(2)}
			ctx, leave := context.WithCancel(t.Context())
			for i := range 300 {
				kind := requestKinds[kinds[i%len(kinds)]]
				go func() {
					for l.inspect(ctx, "busy", "a", byte(i%7), kind.size, kind.work) == nil {
					}
				}()
			}
			time.Sleep(5 * time.Second)
			if running, begun := l.running.most.Load(), l.begun.most.Load(); running != 1 || begun > 16 {
				t.Errorf("%v: %d inspections ran at once, and %d held memory", kinds, running, begun)
			}
			for _, namespace := range []string{"busy", "quiet"} {
				started := time.Now()
				if err := l.inspect(t.Context(), namespace, "b", 0, 100, 2*time.Millisecond); err != nil || time.Since(started) != 2*time.Millisecond {
					t.Errorf("%v: another site of %s took %v; error: %v", kinds, namespace, time.Since(started), err)
				}
				// One that overruns its first slice waits for a worker, but not for the saturated site's queue.
				started = time.Now()
				if err := l.inspect(t.Context(), namespace, "b", 0, 100, timeSlice+time.Millisecond); err != nil || time.Since(started) > 3*timeSlice {
					t.Errorf("%v: a slow request to another site of %s took %v; error: %v", kinds, namespace, time.Since(started), err)
				}
			}
			leave()
			time.Sleep(time.Millisecond)
			synctest.Wait()
			if left := l.begun.now.Load(); left != 0 {
				t.Errorf("%v: %d inspections go on without their requests", kinds, left)
			}
		})
	}
}

func TestALargeBodyIsNotQueuedBehindAnotherNamespaces(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, large := &load{scheduler: newScheduler(2)}, requestKinds["large"]
		results := make(chan error)
		for i := range 60 {
			go func() {
				results <- l.inspect(t.Context(), "busy", string(rune('a'+i)), byte(i), large.size, large.work)
			}()
		}
		synctest.Wait()
		started := time.Now()
		if err := l.inspect(t.Context(), "quiet", "a", 0, large.size, large.work); err != nil || time.Since(started) > 4*large.work {
			t.Errorf("it took %v; error: %v", time.Since(started), err)
		}
		refused := 0
		for range 60 {
			if errors.Is(<-results, errBusy) {
				refused++
			}
		}
		if refused == 0 || refused > 20 {
			t.Errorf("%d were refused for waiting a minute", refused)
		}
	})
}

func TestAnInspectionThatStartsOverIsFinished(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, medium := &load{scheduler: newScheduler(2)}, requestKinds["medium"]
		results := make(chan error)
		for range 50 {
			go func() { results <- l.inspect(t.Context(), "ns", "a", 0, medium.size, medium.work) }()
		}
		for range 50 {
			if err := <-results; err != nil {
				t.Error(err)
			}
		}
	})
}
