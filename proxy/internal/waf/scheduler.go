package waf

import (
	"context"
	"errors"
	"runtime"
	"slices"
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

	// A first slice takes a place in visitors, sites, namespaces and cpus. A later one takes a place in sites and workers.
	visitors      fair.Keyed[visitor]
	sites         fair.Keyed[string]
	namespaces    fair.Keyed[string]
	cpus, workers fair.Semaphore
}

// visitor is one client at one site. Behind a NAT, a site's queue must not hold up its neighbours' visitors.
type visitor struct {
	site   string
	client [16]byte
}

func newScheduler(cpus int) *scheduler {
	workers, perSite := max(1, cpus/2), max(1, cpus*3/4)
	return &scheduler{
		slow:       poolWithSpares(workers),
		large:      poolWithSpares(min(workers, maxLargePerClient)),
		visitors:   fair.Keyed[visitor]{Size: perSite},
		sites:      fair.Keyed[string]{Size: perSite},
		namespaces: fair.Keyed[string]{Size: cpus},
		cpus:       make(fair.Semaphore, cpus),
		workers:    make(fair.Semaphore, workers),
	}
}

// poolWithSpares has a place left for another client when one has all it may, and likewise for another namespace.
func poolWithSpares(perClient int) *fair.Pool {
	return fair.NewPool(fair.Limits{PerClient: perClient, PerNamespace: perClient + 1, Total: perClient + 2})
}

// run calls inspect when it is the turn of a request of this size. Inspect must call yield often, and stop with its
// error. It may be called a second time, to start over.
func (s *scheduler) run(ctx context.Context, owner fair.Owner, site string, size int, inspect func(yield func() error) error) error {
	j := &job{scheduler: s, ctx: ctx, owner: owner, site: site}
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
	if err := j.enter(pool, maxWait, errBusy); err != nil {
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
	site      string

	// leavePool is nil while the job is in no pool.
	leavePool func()
	// releases give back the places that the present slice holds.
	releases   []func()
	sliceStart time.Time
}

func (j *job) startFirstSlice() error {
	ctx, cancel := context.WithTimeoutCause(j.ctx, maxWait, errBusy)
	defer cancel()
	s := j.scheduler
	if !j.hold(s.visitors.Acquire(ctx, visitor{j.site, j.owner.Client})) ||
		!j.hold(s.sites.Acquire(ctx, j.site)) ||
		!j.hold(s.namespaces.Acquire(ctx, j.owner.Namespace)) ||
		!j.hold(s.cpus.Release, s.cpus.Acquire(ctx)) {
		return context.Cause(ctx)
	}
	j.sliceStart = time.Now()
	return nil
}

func (j *job) startLaterSlice() error {
	s := j.scheduler
	if !j.hold(s.sites.Acquire(j.ctx, j.site)) || !j.hold(s.workers.Release, s.workers.Acquire(j.ctx)) {
		return context.Cause(j.ctx)
	}
	j.sliceStart = time.Now()
	return nil
}

// hold keeps a place until the end of the slice, and reports whether there is one.
func (j *job) hold(release func(), err error) bool {
	if err == nil {
		j.releases = append(j.releases, release)
	}
	return err == nil
}

func (j *job) endSlice() {
	for _, release := range slices.Backward(j.releases) {
		release()
	}
	j.releases = j.releases[:0]
}

// yield lets others run if the job's time slice is used up. It fails if the inspection must stop.
func (j *job) yield() error {
	if time.Since(j.sliceStart) < timeSlice {
		return j.ctx.Err()
	}
	j.endSlice()
	if j.leavePool == nil {
		if err := j.enter(j.scheduler.slow, maxPause, errStartOver); err != nil {
			return err
		}
	}
	return j.startLaterSlice()
}

// enter fails with tooLate if the pool has no place in time.
func (j *job) enter(pool *fair.Pool, patience time.Duration, tooLate error) (err error) {
	ctx, cancel := context.WithTimeoutCause(j.ctx, patience, tooLate)
	defer cancel()
	if j.leavePool, err = pool.Acquire(ctx, j.owner); err != nil {
		return context.Cause(ctx)
	}
	return nil
}

func (j *job) finish() {
	j.endSlice()
	if j.leavePool != nil {
		j.leavePool()
	}
}
