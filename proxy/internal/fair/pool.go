package fair

import "context"

// Owner says whom a piece of work is done for. One address counts as a separate client in each namespace,
// because behind a NAT or a front proxy every tenant's visitors have the same address.
type Owner struct {
	Namespace string
	Client    [16]byte
}

// Limits are the numbers of places that may be held at once.
type Limits struct{ PerClient, PerNamespace, Total int }

// Pool gives out places within its Limits.
type Pool struct {
	clients    Keyed[Owner]
	namespaces Keyed[string]
	all        Semaphore
}

func NewPool(limits Limits) *Pool {
	return &Pool{
		clients:    Keyed[Owner]{Size: limits.PerClient},
		namespaces: Keyed[string]{Size: limits.PerNamespace},
		all:        make(Semaphore, limits.Total),
	}
}

// Acquire waits for a place, and fails only if ctx ends first.
func (p *Pool) Acquire(ctx context.Context, owner Owner) (release func(), err error) {
	releaseClient, err := p.clients.Acquire(ctx, owner)
	if err != nil {
		return nil, err
	}
	releaseNamespace, err := p.namespaces.Acquire(ctx, owner.Namespace)
	if err != nil {
		releaseClient()
		return nil, err
	}
	if err := p.all.Acquire(ctx); err != nil {
		releaseNamespace()
		releaseClient()
		return nil, err
	}
	return func() {
		p.all.Release()
		releaseNamespace()
		releaseClient()
	}, nil
}
