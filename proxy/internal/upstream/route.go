package upstream

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

const (
	// A request tries up to mostPods pods before the last resort, and fewer if mostTimeouts of them are silent.
	mostPods     = 32
	mostTimeouts = 3
	// mostEjectedPods are tried if the last resort fails too, since they may have recovered.
	mostEjectedPods = 2
	// kube-proxy and DNS learn of a stopped pod a moment late, and may choose another pod each time. So the last resort
	// is tried for about a second: at once for the first few times, and then with pauses that double.
	mostLastResorts  = 12
	quickLastResorts = 3
	firstPause       = 10 * time.Millisecond
	longestPause     = 200 * time.Millisecond
)

// target is where one attempt goes. pod and pool are nil for a backend's Address.
type target struct {
	address string
	pod     *pod
	pool    *pool
}

// route yields the targets of one request, each time that the one before has failed.
type route struct {
	backend *backend
	request *http.Request
	// sticky is the key of the pod in the client's cookie, or 0.
	sticky uint64

	// row is the backend's row as it was last read, or nil.
	row  *pool
	zone string
	// isStale means that no operator has been heard for a while, so the row's addresses may be other pods' by now.
	isStale bool

	tried                              []*pod
	timeouts, ejectedPods, lastResorts int
	// mayReturn lets a repeated request go back to a pod that it has been to.
	mayReturn bool
	// isFutile means that the last failure will not go away in a moment.
	isFutile bool
}

func (r *route) readRow() {
	r.row, r.zone = r.backend.tables.pool(r.backend.pods)
	r.isStale = r.row != nil && !r.backend.tables.store.InContact()
}

// hasPods reports whether there is reason to think that pods are behind the backend.
func (r *route) hasPods() bool {
	return r.backend.dns != nil || r.isStale || r.row != nil && !r.row.isEmpty()
}

// next returns false when there is nothing left to try.
func (r *route) next(ctx context.Context) (target, bool, error) {
	if r.row != nil && !r.isStale && r.timeouts < mostTimeouts {
		if len(r.tried) < mostPods {
			if found, ok := r.healthyPod(r.row); ok {
				return found, true, nil
			}
		}
		if r.lastResorts > 0 && r.ejectedPods < mostEjectedPods {
			if found, ok := r.pick(r.row, r.isUntried); ok {
				r.ejectedPods++
				return found, true, nil
			}
		}
	}
	if r.backend.dns == nil {
		return r.lastResort(ctx, func() (target, error) { return target{address: r.backend.address}, nil })
	}
	return r.fromDNS(ctx)
}

func (r *route) fromDNS(ctx context.Context) (target, bool, error) {
	lookUp := func(maxAge time.Duration) (*pool, error) {
		answer, err := r.backend.dns.pool(ctx, maxAge)
		if err != nil && ctx.Err() == nil {
			return nil, caddyhttp.Error(http.StatusServiceUnavailable, err)
		}
		return answer, err
	}
	if len(r.tried) < 2*mostPods && r.timeouts < mostTimeouts {
		answer, err := lookUp(answerLifetime)
		if err != nil {
			return target{}, false, err
		}
		if found, ok := r.healthyPod(answer); ok {
			return found, true, nil
		}
	}
	return r.lastResort(ctx, func() (target, error) {
		answer, err := lookUp(shortAnswerLifetime)
		if err != nil {
			return target{}, err
		}
		found, ok := r.healthyPod(answer)
		if !ok {
			found, ok = r.pick(answer, r.isUntried)
		}
		if !ok {
			found, _ = r.pick(answer, func(*pod) bool { return true })
		}
		return found, nil
	})
}

func (r *route) lastResort(ctx context.Context, choose func() (target, error)) (target, bool, error) {
	if r.lastResorts > 0 && (!r.hasPods() || r.isFutile || r.timeouts > mostTimeouts || r.lastResorts >= mostLastResorts) {
		return target{}, false, nil
	}
	if r.lastResorts >= quickLastResorts {
		if err := pause(ctx, min(firstPause<<(r.lastResorts-quickLastResorts), longestPause)); err != nil {
			return target{}, false, err
		}
	}
	r.lastResorts++
	found, err := choose()
	return found, err == nil, err
}

func (r *route) healthyPod(among *pool) (target, bool) {
	now := readClock()
	found, ok := r.pick(among, func(p *pod) bool { return !p.isOut(now) && r.isUntried(p) })
	if !ok && r.mayReturn {
		found, ok = r.pick(among, func(p *pod) bool { return !p.isOut(now) })
	}
	r.mayReturn = false
	return found, ok
}

func (r *route) isUntried(p *pod) bool { return !slices.Contains(r.tried, p) }

func (r *route) pick(among *pool, accepts func(*pod) bool) (target, bool) {
	wanted := preference{roundRobin: r.backend.balance == roundRobin, key: r.sticky}
	if wanted.key == 0 && (r.backend.balance == clientAddress || r.row != nil && r.row.clientAffinity) {
		wanted.key = clientKey(r.request)
	}
	found := among.pick(wanted, r.zone, accepts)
	if found == nil {
		return target{}, false
	}
	r.tried = append(r.tried, found)
	return target{found.address, found, among}, true
}

// startOver prepares for the repeat of a request that has been delivered. Pods that it has not been to still come first.
func (r *route) startOver() { r.mayReturn, r.lastResorts = true, 0 }
