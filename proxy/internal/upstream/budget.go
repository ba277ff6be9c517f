package upstream

import "sync"

const (
	// Each request earns a fifth of a repeat, and up to mostRepeats can be saved.
	repeatsPerRequest = 0.2
	mostRepeats       = 100
	// An upstream with little traffic still gets fewRepeats, which come back with time.
	fewRepeats       = 10
	repeatsPerSecond = 3
)

// budget keeps repeated requests from multiplying the load on an upstream that is failing.
type budget struct {
	mu       sync.Mutex
	repeats  float64
	refilled instant
}

func (b *budget) earn() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.repeats = min(b.repeats+repeatsPerRequest, mostRepeats)
}

// spend reports whether there was a repeat to take.
func (b *budget) spend(now instant) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if now > b.refilled {
		b.repeats = max(b.repeats, min(b.repeats+now.since(b.refilled).Seconds()*repeatsPerSecond, fewRepeats))
		b.refilled = now
	}
	if b.repeats < 1 {
		return false
	}
	b.repeats--
	return true
}
