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
	// maxPause is how long a half-done inspection keeps its memory while it waits for a place in the slow pool.
	// Only a few slices end in that time, so only a few inspections are paused at once.
	maxPause = 10 * timeSlice
	// maxWait is how long a request waits for a place in a pool.
	maxWait = time.Minute
)

var (
	errBusy      = errors.New("the request waited too long for the WAF")
	errStartOver = errors.New("the inspection must wait for the slow pool without its memory")
)

// sharedScheduler serves every handler, because it is the process's CPUs and memory that it shares out.
var sharedScheduler = newScheduler(runtime.GOMAXPROCS(0))

// scheduler bounds the CPU time and the memory of inspections.
//
// An inspection's first time slice may run on any CPU. If it is not done by then, it moves to the slow pool, and a
// large request starts in the large pool. Those two pools only limit how many inspections are under way, and so
// their memory. To run, their inspections take turns at the workers, one time slice at a time.
//
// The slices of one site never have all the CPUs. Go looks for network events only when a CPU is idle, or else
// every 10 ms, so without a free one every request of every other site would wait that long, several times over.
type scheduler struct {
	slow, large *fair.Pool
	// A first slice takes a place in first. A later one takes a worker, and counts against its site's limit in first.
	first   *fair.Pool
	workers fair.Semaphore
}

func newScheduler(cpus int) *scheduler {
	workers, perSite := max(1, cpus/2), max(1, cpus*3/4)
	large := min(workers, maxLargePerClient)
	// A pool has a place left for another client when one has all it may, and likewise for another namespace. An
	// ordinary request that was merely delayed goes to the slow pool, so that has one for another site too.
	return &scheduler{
		slow:    fair.NewPool(fair.Limits{PerClient: workers, PerSite: workers + 1, PerNamespace: workers + 2, Total: workers + 3}),
		large:   fair.NewPool(fair.Limits{PerClient: large, PerSite: large + 1, PerNamespace: large + 1, Total: large + 2}),
		first:   fair.NewPool(fair.Limits{PerClient: perSite, PerSite: perSite, PerNamespace: cpus, Total: cpus}),
		workers: make(fair.Semaphore, workers),
	}
}

// run calls inspect when it is the turn of a request of this size. Inspect must call yield often, and stop with its
// error. It may be called a second time, to start over.
func (s *scheduler) run(ctx context.Context, owner fair.Owner, size int, inspect func(yield func() error) error) (err error) {
	j := &job{scheduler: s, ctx: ctx, owner: owner}
	defer j.finish()
	pool := s.large
	if size < largeBytes {
		if err := j.startFirstSlice(); err != nil {
			return err
		}
		if err := inspect(j.yield); !errors.Is(err, errStartOver) {
			return err
		}
		pool = s.slow
	}
	if j.leavePool, err = j.await(pool, maxWait, errBusy); err != nil {
		return err
	}
	if err := j.startLaterSlice(); err != nil {
		return err
	}
	return inspect(j.yield)
}

// job is one inspection's hold on the scheduler.
type job struct {
	scheduler *scheduler
	ctx       context.Context
	owner     fair.Owner

	// leavePool is nil until the job is in the slow or the large pool, and releaseSlice between slices.
	leavePool, releaseSlice func()
	sliceStart              time.Time
}

func (j *job) startFirstSlice() (err error) {
	j.releaseSlice, err = j.await(j.scheduler.first, maxWait, errBusy)
	j.sliceStart = time.Now()
	return err
}

func (j *job) startLaterSlice() (err error) {
	j.releaseSlice, err = j.scheduler.first.AcquireElsewhere(j.ctx, j.owner, j.scheduler.workers)
	j.sliceStart = time.Now()
	return err
}

func (j *job) endSlice() {
	if j.releaseSlice != nil {
		j.releaseSlice()
		j.releaseSlice = nil
	}
}

// yield lets others run if the job's time slice is used up. It fails if the inspection must stop.
func (j *job) yield() (err error) {
	if time.Since(j.sliceStart) < timeSlice {
		return j.ctx.Err()
	}
	j.endSlice()
	if j.leavePool == nil {
		if j.leavePool, err = j.await(j.scheduler.slow, maxPause, errStartOver); err != nil {
			return err
		}
	}
	return j.startLaterSlice()
}

// await fails with tooLate if the pool has no place in time.
func (j *job) await(pool *fair.Pool, patience time.Duration, tooLate error) (release func(), err error) {
	ctx, cancel := context.WithTimeoutCause(j.ctx, patience, tooLate)
	defer cancel()
	if release, err = pool.Acquire(ctx, j.owner); err != nil {
		return nil, context.Cause(ctx)
	}
	return release, nil
}

func (j *job) finish() {
	j.endSlice()
	if j.leavePool != nil {
		j.leavePool()
	}
}
