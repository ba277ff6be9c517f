package upstream

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"
)

const (
	// answerLifetime is how long an answer is used. One whose pods all fail is kept only for shortAnswerLifetime.
	answerLifetime      = 2 * time.Second
	shortAnswerLifetime = 100 * time.Millisecond
	lookupTimeout       = 10 * time.Second
)

// resolver finds the pods of a headless Service in DNS.
type resolver struct {
	spec DNSSpec
	// salt stands in for the pods' ids, so that an affinity cookie is not a hash of an address alone.
	salt string

	mu     sync.Mutex
	latest *lookup
}

// lookup is shared by the requests that need it. Its other fields are set when done closes.
type lookup struct {
	done chan struct{}
	// pool is the previous one after an error, so that the pods' health outlives a failed look-up.
	pool  *pool
	err   error
	ended instant
}

// pool returns an answer that is no older than maxAge.
func (r *resolver) pool(ctx context.Context, maxAge time.Duration) (*pool, error) {
	current := r.current(maxAge)
	select {
	case <-current.done:
		return current.pool, current.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (r *resolver) current(maxAge time.Duration) *lookup {
	r.mu.Lock()
	defer r.mu.Unlock()
	var previous *pool
	if last := r.latest; last != nil {
		if !isClosed(last.done) || last.err == nil && readClock().since(last.ended) < maxAge {
			return last
		}
		previous = last.pool
	}
	next := &lookup{done: make(chan struct{}), pool: previous}
	r.latest = next
	go func() {
		defer close(next.done)
		var spec PodsSpec
		if spec.Ready, next.err = r.lookUp(); next.err == nil {
			next.pool = newPool(spec, "", previous)
		}
		next.ended = readClock()
	}()
	return next
}

func (r *resolver) lookUp() ([]PodSpec, error) {
	ctx, cancel := context.WithTimeout(context.Background(), lookupTimeout)
	defer cancel()
	addresses, err := r.addresses(ctx)
	if len(addresses) == 0 {
		return nil, fmt.Errorf("DNS lists no pod of %s: %v", r.spec.Name, err)
	}
	// Name servers shuffle their answers, which would upset the pods' turns.
	slices.Sort(addresses)
	pods := make([]PodSpec, len(addresses))
	for i, address := range addresses {
		pods[i] = PodSpec{Address: address, ID: r.salt + " " + address}
	}
	return pods, nil
}

func (r *resolver) addresses(ctx context.Context) (addresses []string, err error) {
	if r.spec.Port != 0 {
		hosts, err := net.DefaultResolver.LookupHost(ctx, r.spec.Name)
		for _, host := range hosts {
			addresses = append(addresses, net.JoinHostPort(host, strconv.Itoa(int(r.spec.Port))))
		}
		return addresses, err
	}
	_, records, err := net.DefaultResolver.LookupSRV(ctx, r.spec.PortName, "tcp", r.spec.Name)
	for _, record := range records {
		addresses = append(addresses, net.JoinHostPort(record.Target, strconv.Itoa(int(record.Port))))
	}
	return addresses, err
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}
