package upstream

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"sync/atomic"
)

// comparedPods is how many pods LeastRequests compares, so that a large row costs a request no more than a small one.
const comparedPods = 8

// pool is one version of a row of "pods", or one answer from DNS. Only its pods and its history change.
type pool struct {
	ready, terminating []*pod
	// onNode and inZone have the ready pods whose hints name this proxy's node, or each zone.
	onNode         []*pod
	inZone         map[string][]*pod
	clientAffinity bool
	*history
}

// history is what all versions of a pool share.
type history struct {
	turn         atomic.Uint64
	budget       budget
	expectations expectations
}

// newPool takes over the pods and the history of previous, which may be nil.
func newPool(spec PodsSpec, node string, previous *pool) *pool {
	type identity struct {
		address string
		key     uint64
	}
	next := &pool{clientAffinity: spec.ClientAffinity}
	known := map[identity]*pod{}
	if previous == nil {
		next.history = new(history)
		next.turn.Store(uint64(rand.Uint32()))
	} else {
		next.history = previous.history
		for _, kept := range slices.Concat(previous.ready, previous.terminating) {
			known[identity{kept.address, kept.key}] = kept
		}
	}
	podsOf := func(specs []PodSpec) []*pod {
		pods := make([]*pod, len(specs))
		for i, one := range specs {
			key := hashOf(cmp.Or(one.ID, one.Address)) | 1
			if pods[i] = known[identity{one.Address, key}]; pods[i] == nil {
				pods[i] = &pod{address: one.Address, key: key}
			}
		}
		return pods
	}
	next.ready, next.terminating = podsOf(spec.Ready), podsOf(spec.Terminating)
	next.applyHints(spec.Ready, node)
	return next
}

func (p *pool) applyHints(ready []PodSpec, node string) {
	byNode := !slices.ContainsFunc(ready, func(one PodSpec) bool { return len(one.ForNodes) == 0 })
	byZone := !slices.ContainsFunc(ready, func(one PodSpec) bool { return len(one.ForZones) == 0 })
	if byZone && len(ready) > 0 {
		p.inZone = map[string][]*pod{}
	}
	for i, one := range ready {
		if byNode && slices.Contains(one.ForNodes, node) {
			p.onNode = append(p.onNode, p.ready[i])
		}
		if byZone {
			for _, zone := range one.ForZones {
				p.inZone[zone] = append(p.inZone[zone], p.ready[i])
			}
		}
	}
}

func (p *pool) isEmpty() bool { return len(p.ready)+len(p.terminating) == 0 }

// preference says which pod a request would like.
type preference struct {
	roundRobin bool
	// key, unless it is 0, leads to the same pod in every proxy: the pod that has this key, or else one that a hash picks.
	key uint64
}

// pick returns nil if accepts takes none of the pods.
func (p *pool) pick(wanted preference, zone string, accepts func(*pod) bool) *pod {
	tiers := [][]*pod{p.onNode, p.inZone[zone], p.ready, p.terminating}
	if wanted.key != 0 {
		// Proxies in different places must agree, so the hints do not count.
		tiers = tiers[2:]
	}
	for _, pods := range tiers {
		var found *pod
		switch {
		case len(pods) == 0:
		case wanted.key != 0:
			found = byRendezvous(pods, wanted.key, accepts)
		case wanted.roundRobin:
			found = p.leastBusy(pods, 1, accepts)
		default:
			found = p.leastBusy(pods, comparedPods, accepts)
		}
		if found != nil {
			return found
		}
	}
	return nil
}

// leastBusy compares that many pods, from the one whose turn it is. So pods that are equally busy take turns.
func (p *pool) leastBusy(pods []*pod, compared int, accepts func(*pod) bool) (best *pod) {
	first := int(p.turn.Add(1) % uint64(len(pods)))
	for i := 0; i < len(pods) && compared > 0; i++ {
		candidate := pods[(first+i)%len(pods)]
		if !accepts(candidate) {
			continue
		}
		if best == nil && i > 0 {
			// Otherwise this pod would get the turns of those that were skipped, and then its own.
			p.turn.Add(uint64(i))
		}
		if best == nil || candidate.inFlight.Load() < best.inFlight.Load() {
			best = candidate
		}
		compared--
	}
	return best
}

// byRendezvous moves a key only when its pod goes, or when a new pod scores higher.
func byRendezvous(pods []*pod, key uint64, accepts func(*pod) bool) (best *pod) {
	var highest uint64
	for _, candidate := range pods {
		if candidate.key == key && accepts(candidate) {
			return candidate
		}
		if score := scramble(candidate.key ^ key); score >= highest && accepts(candidate) {
			best, highest = candidate, score
		}
	}
	return best
}

// maySpare reports whether half of the ready pods would remain without this one. A fault that all pods have, such as
// a database that is down, must not send all requests to one of them.
func (p *pool) maySpare(failing *pod, now instant) bool {
	out := 1
	for _, other := range p.ready {
		if other != failing && other.isOut(now) {
			out++
		}
	}
	return 2*out <= len(p.ready)
}

func hashOf(text string) uint64 {
	sum := sha256.Sum256([]byte(text))
	return binary.BigEndian.Uint64(sum[:])
}

// scramble is the finalizer of SplitMix64.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
