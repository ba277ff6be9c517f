// Package telemetry is the access log, the traces and the metrics.
package telemetry

import (
	"net/http"
	"slices"
	"sync"
	"time"

	"charon.dev/proxy/internal/record"
)

const (
	// StatusClientLeft is what reverse_proxy answers when a request's context ends.
	StatusClientLeft = 499
	// StatusNoResponse is recorded, as in nginx, when a connection is dropped without an answer.
	StatusNoResponse = 444
)

var durationBounds = [...]float64{.005, .025, .1, .25, .5, 1, 2.5, 10, 30}

// Traffic counts one site's requests. The site owns it, so its series go when the site does.
type Traffic struct {
	mu sync.Mutex
	counts
}

type counts struct {
	codes   []code
	bytes   int64
	seconds float64
	buckets [len(durationBounds) + 1]uint64
}

type code struct {
	status int
	count  uint64
}

// Outcome is how a request ended.
type Outcome struct {
	Status   int
	Size     int64
	Duration time.Duration
	// Challenges is the WWW-Authenticate header of a 401.
	Challenges []string
	// ResponseID is the X-Request-Id of the answer, if the upstream or the host set its own.
	ResponseID string
	// TraceID is empty unless the request was sampled.
	TraceID string

	record.Record
}

func (t *Traffic) Observe(outcome Outcome) {
	seconds := outcome.Duration.Seconds()
	bucket, _ := slices.BinarySearch(durationBounds[:], seconds)
	t.mu.Lock()
	defer t.mu.Unlock()
	i, seen := slices.BinarySearchFunc(t.codes, outcome.Status, func(c code, status int) int { return c.status - status })
	if !seen {
		t.codes = slices.Insert(t.codes, i, code{status: outcome.Status})
	}
	t.codes[i].count++
	t.bytes += outcome.Size
	if outcome.Status != http.StatusSwitchingProtocols {
		t.seconds += seconds
		t.buckets[bucket]++
	}
}

// snapshot copies the counters, so that a scrape does not hold up requests.
func (t *Traffic) snapshot() counts {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := t.counts
	now.codes = slices.Clone(now.codes)
	return now
}
