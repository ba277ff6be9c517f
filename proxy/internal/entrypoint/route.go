package entrypoint

import (
	"iter"
	"strings"
)

// Route lists the entry points at which a request has come in on its way through Charon's hosts, as in
// default+internal. The empty Route stands for the default entry point alone, which is all that older proxies have.
type Route string

// All gives each entry point of the route.
func (r Route) All() iter.Seq[string] {
	if r == "" {
		r = Default
	}
	return strings.SplitSeq(string(r), "+")
}

// Start returns the route of a request that has come in once.
func Start(name string) Route {
	if name == Default {
		return ""
	}
	return Route(name)
}

// Then returns the route with one more entry point. Nothing is ever taken out, so a forged route only narrows where
// the request may go.
func (r Route) Then(name string) Route {
	for known := range r.All() {
		if known == name {
			return r
		}
	}
	if r == "" {
		r = Default
	}
	return r + "+" + Route(name)
}
