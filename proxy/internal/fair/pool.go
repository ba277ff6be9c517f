package fair

import (
	"context"
	"slices"
)

// Owner says whom a piece of work is done for. One address counts as a separate client in each namespace and at
// each site, because behind a NAT or a front proxy every tenant's visitors have the same address.
type Owner struct {
	Namespace string
	Client    [16]byte
	// Site is empty for work that is not shared out by site.
	Site string
}

// Limits are the numbers of places that may be held at once.
type Limits struct{ PerClient, PerSite, PerNamespace, Total int }

// Pool gives out places within its Limits.
type Pool struct {
	clients           Keyed[Owner]
	sites, namespaces Keyed[string]
	all               Semaphore
}

func NewPool(limits Limits) *Pool {
	return &Pool{
		clients:    Keyed[Owner]{Size: limits.PerClient},
		sites:      Keyed[string]{Size: limits.PerSite},
		namespaces: Keyed[string]{Size: limits.PerNamespace},
		all:        make(Semaphore, limits.Total),
	}
}

// Acquire waits for a place, and fails only if ctx ends first.
func (p *Pool) Acquire(ctx context.Context, owner Owner) (release func(), err error) {
	var held places
	if held.add(p.clients.Acquire(ctx, owner)) &&
		held.add(p.sites.Acquire(ctx, owner.Site)) &&
		held.add(p.namespaces.Acquire(ctx, owner.Namespace)) &&
		held.add(p.all.Release, p.all.Acquire(ctx)) {
		return held.release, nil
	}
	held.release()
	return nil, ctx.Err()
}

// AcquireElsewhere waits for a place in another semaphore. That counts against the site's limit here, but no other.
func (p *Pool) AcquireElsewhere(ctx context.Context, owner Owner, other Semaphore) (release func(), err error) {
	var held places
	if held.add(p.sites.Acquire(ctx, owner.Site)) && held.add(other.Release, other.Acquire(ctx)) {
		return held.release, nil
	}
	held.release()
	return nil, ctx.Err()
}

// places are the functions that give back what is held in some semaphores.
type places []func()

// add takes the results of an Acquire, and reports whether that succeeded.
func (p *places) add(release func(), err error) bool {
	if err == nil {
		*p = append(*p, release)
	}
	return err == nil
}

func (p places) release() {
	for _, release := range slices.Backward(p) {
		release()
	}
}
