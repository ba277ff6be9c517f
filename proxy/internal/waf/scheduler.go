package waf

import (
	"context"
	"errors"
	"runtime"
	"time"

	"charon.dev/proxy/internal/fair"
)

const (
	// timeSlice is how long an inspection runs before it lets others in. An ordinary one needs far less.
	timeSlice = 10 * time.Millisecond
	// largeBytes is the size from which a request is taken for slow without trying. Inspecting one may need
	// several hundred times its size in memory.
	largeBytes = 16 << 10
	// maxLargePerClient bounds that memory on a machine with many CPUs.
	maxLargePerClient = 4
	// maxWait is how long a request waits for a place in a pool.
	maxWait = time.Minute
)

var errBusy = errors.New("the request waited too long for the WAF")

// sharedScheduler serves every handler, because it is the process's CPUs and memory that it shares out.
var sharedScheduler = newScheduler(runtime.GOMAXPROCS(0))

// scheduler bounds the CPU time and the memory of inspections.
//
// An inspection starts in the quick pool. If it is not done after one time slice, it moves to the slow pool, and a
// large request starts in the large pool. Those two pools only limit how many inspections are under way, and so
// their memory. To run, their inspections take turns at the workers, one time slice at a time.
type scheduler struct {
	quick, slow, large *fair.Pool
	workers            fair.Semaphore
}

func newScheduler(cpus int) *scheduler {
	workers := max(1, cpus/2)
	return &scheduler{
		quick:   fair.NewPool(fair.Limits{PerClient: cpus, PerNamespace: cpus, Total: cpus}),
		slow:    poolWithSpares(workers),
		large:   poolWithSpares(min(workers, maxLargePerClient)),
		workers: make(fair.Semaphore, workers),
	}
}

// poolWithSpares has a place left for another client when one has all it may, and likewise for another namespace.
func poolWithSpares(perClient int) *fair.Pool {
	return fair.NewPool(fair.Limits{PerClient: perClient, PerNamespace: perClient + 1, Total: perClient + 2})
}

// job is one inspection's hold on the scheduler.
type job struct {
	scheduler *scheduler
	ctx       context.Context
	owner     fair.Owner

	// leavePool is nil while the job is in no pool.
	leavePool  func()
	hasWorker  bool
	sliceStart time.Time
}

// start waits until the inspection of a request of this size may begin. Unless it fails, the caller must finish the job.
func (s *scheduler) start(ctx context.Context, owner fair.Owner, size int) (*job, error) {
	j := &job{scheduler: s, ctx: ctx, owner: owner}
	if size < largeBytes {
		return j, j.enter(s.quick)
	}
	err := j.enter(s.large)
	if err == nil {
		err = j.takeWorker()
	}
	if err != nil {
		j.finish()
	}
	return j, err
}

// yield lets others run if the job's time slice is used up. It fails if the inspection must stop.
func (j *job) yield() error {
	if time.Since(j.sliceStart) < timeSlice {
		return j.ctx.Err()
	}
	if j.hasWorker {
		j.releaseWorker()
	} else if err := j.enter(j.scheduler.slow); err != nil {
		return err
	}
	return j.takeWorker()
}

func (j *job) finish() {
	j.releaseWorker()
	j.leave()
}

func (j *job) enter(pool *fair.Pool) (err error) {
	j.leave()
	ctx, cancel := context.WithTimeoutCause(j.ctx, maxWait, errBusy)
	defer cancel()
	if j.leavePool, err = pool.Acquire(ctx, j.owner); err != nil {
		return context.Cause(ctx)
	}
	j.sliceStart = time.Now()
	return nil
}

func (j *job) leave() {
	if j.leavePool != nil {
		j.leavePool()
		j.leavePool = nil
	}
}

func (j *job) takeWorker() error {
	err := j.scheduler.workers.Acquire(j.ctx)
	j.hasWorker, j.sliceStart = err == nil, time.Now()
	return err
}

func (j *job) releaseWorker() {
	if j.hasWorker {
		j.scheduler.workers.Release()
		j.hasWorker = false
	}
}
