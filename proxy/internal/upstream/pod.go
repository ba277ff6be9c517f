package upstream

import (
	"sync/atomic"
	"time"
)

const (
	// A pod that fails is left out for as long as it has been failing, within these bounds.
	shortestEjection = 2 * time.Second
	longestEjection  = 30 * time.Second
	// failuresInARow is how many server errors or broken answers make a pod that accepts connections count as failing.
	failuresInARow = 5
)

// pod is one endpoint, with what this proxy has learnt about it. All versions of a row that list it share it.
type pod struct {
	address string
	// key is a hash of the pod's id, and so the same in every proxy. It is never 0.
	key uint64

	inFlight, failures     atomic.Int32
	failingSince, outUntil moment
}

func (p *pod) isOut(now instant) bool { return now < p.outUntil.load() }

// begin counts a request. If it is the first since the pod was left out, others stay away while it connects.
func (p *pod) begin(now instant, connectTimeout time.Duration) {
	p.inFlight.Add(1)
	if p.outUntil.load() != never {
		p.outUntil.store(now.add(min(connectTimeout, longestEjection)))
	}
}

func (p *pod) end() { p.inFlight.Add(-1) }

func (p *pod) succeeded() {
	if p.failures.Load() != 0 || p.failingSince.load() != never || p.outUntil.load() != never {
		p.failures.Store(0)
		p.failingSince.store(never)
		p.outUntil.store(never)
	}
}

// eject leaves the pod out, and reports whether it was healthy until now.
func (p *pod) eject(now instant) (wasHealthy bool) {
	wasHealthy = p.failingSince.storeIfNever(now)
	p.outUntil.store(now.add(min(max(now.since(p.failingSince.load()), shortestEjection), longestEjection)))
	return wasHealthy
}
