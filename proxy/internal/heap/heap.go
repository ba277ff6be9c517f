// Package heap fits Go's garbage collector to a heap that is mostly tables, which rarely change.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"time"
)

const (
	// interval is the aim between two collections.
	interval = 4 * time.Second
	// These bound how far the heap may grow past what is live.
	minPercent, maxPercent = 50, 200
)

// Govern gives a quiet proxy little room for garbage, and a busy one, where each pass over the
// tables adds to the CPU time of requests, more. It stands aside if GOGC is set.
var Govern = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		adjustAfterCollection(100)
	}
})

// adjustAfterCollection needs no ticker, so an idle proxy sleeps.
func adjustAfterCollection(percent int) {
	since := time.Now()
	// With a pointer in it, the object is not packed with others that may live on.
	runtime.AddCleanup(new(*byte), func(struct{}) {
		next := nextPercent(percent, time.Since(since))
		if next != percent {
			debug.SetGCPercent(next)
		}
		adjustAfterCollection(next)
	}, struct{}{})
}

// nextPercent is the room that would have lasted for the interval.
func nextPercent(percent int, lasted time.Duration) int {
	return int(min(max(float64(percent)*interval.Seconds()/lasted.Seconds(), minPercent), maxPercent))
}
