package password

import (
	"context"
	"time"

	"charon.dev/proxy/internal/fair"
)

// maxWait is how long a request waits for its hash to start.
const maxWait = 10 * time.Second

// Queue keeps hashing to half of the CPUs. A client and a list each have one hash in it at a time, and a namespace
// never has all the workers if there are several. So a flood of guesses mostly delays itself.
type Queue struct {
	clients    fair.Keyed[fair.Owner]
	namespaces fair.Keyed[string]
	workers    fair.Semaphore
	// singleCPU makes the one worker pause for as long as each hash took, which leaves half of the time to requests.
	singleCPU bool
}

func NewQueue(cpus int) *Queue {
	workers := max(1, cpus/2)
	return &Queue{
		clients:    fair.Keyed[fair.Owner]{Size: 1},
		namespaces: fair.Keyed[string]{Size: max(1, workers-1)},
		workers:    make(fair.Semaphore, workers),
		singleCPU:  cpus == 1,
	}
}

// run calls hash when its turn comes, unless isDecided has become true by then. That is usual: a page's requests
// arrive together, and only the first needs the hash. It fails only if ctx ends first.
func (q *Queue) run(ctx context.Context, owner fair.Owner, list fair.Semaphore, isDecided func() bool, hash func()) error {
	releaseClient, err := q.clients.Acquire(ctx, owner)
	if err != nil {
		return err
	}
	defer releaseClient()
	if isDecided() {
		return nil
	}
	if err := list.Acquire(ctx); err != nil {
		return err
	}
	defer list.Release()
	if isDecided() {
		return nil
	}
	releaseNamespace, err := q.namespaces.Acquire(ctx, owner.Namespace)
	if err != nil {
		return err
	}
	defer releaseNamespace()
	if err := q.workers.Acquire(ctx); err != nil {
		return err
	}
	defer q.workers.Release()

	started := time.Now()
	hash()
	if q.singleCPU {
		time.Sleep(time.Since(started))
	}
	return nil
}
