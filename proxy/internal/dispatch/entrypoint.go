package dispatch

import (
	"net/http"

	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/site"
	"charon.dev/proxy/internal/state"
)

// holdSite returns the site that has the request's host at this server's entry point, or nil. A probe comes in at no
// entry point, and names in only the key that its site must have.
func (d *Dispatcher) holdSite(r *http.Request, host, only string, trail network.Trail) *site.Site {
	at := d.entryPoint
	if only != "" {
		at = d.app.State.HomeOf(only)
	}
	origin.EntryPoint.Set(r, at.Name)
	found := at.HoldSite(host)
	if found != nil && (only != "" && found.Key != only || d.isOutOfReach(found, trail)) {
		found.Release()
		return nil
	}
	return found
}

// isOutOfReach keeps a tenant's host from being a way into another entry point. A request that such a host has
// forwarded reaches only the sites that its client could have asked for directly.
func (d *Dispatcher) isOutOfReach(target *site.Site, trail network.Trail) bool {
	if !trail.ThroughTenant {
		return false
	}
	for name := range trail.Route.All() {
		// Any other name is that of an entry point of another install.
		if d.app.HasEntryPoint(name) && !target.IsAt(name) {
			return true
		}
	}
	return false
}

// isStillServed reports whether a running request's host has a site at the entry point where the request came in.
func (q *runningRequest) isStillServed(tables *state.State, current *site.Site) bool {
	host, _ := origin.SplitHost(q.request.Host)
	entryPoint, _ := q.vars[string(origin.EntryPoint)].(string)
	serving := tables.At(entryPoint).HoldSite(host)
	if serving == nil {
		return false
	}
	defer serving.Release()
	// A default site has every name, so it says nothing about where this one has gone.
	return current.IsAt(entryPoint) && (!serving.IsDefault() || serving.Key == current.Key)
}
