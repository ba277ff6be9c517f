package gate

import (
	"context"
	"net/http"
	"slices"
)

// Recheck is a dry run of a site's routes, which asks whether a request that is still running would be admitted now.
//
// A matcher or handler that meets one must not wait, log, count or send anything. If its answer depends on
// something besides the site's row, it says so with RepeatWhen or EndWhen. Their functions are polled, so they must be
// cheap. The dry run's context lasts until the next one is done or the real request ends.
type Recheck struct {
	// Scheme is the one that the real request came over.
	Scheme string

	repeatWhen, endWhen []func() bool
}

type recheckKey struct{}

// WithRecheck makes a request with the returned context a dry run.
func WithRecheck(ctx context.Context, recheck *Recheck) context.Context {
	return context.WithValue(ctx, recheckKey{}, recheck)
}

// RecheckOf returns nil for a real request.
func RecheckOf(r *http.Request) *Recheck {
	recheck, _ := r.Context().Value(recheckKey{}).(*Recheck)
	return recheck
}

// RepeatWhen asks for another dry run once changed returns true.
func (c *Recheck) RepeatWhen(changed func() bool) { c.repeatWhen = append(c.repeatWhen, changed) }

// EndWhen ends the real request once refused returns true. It is for a gate whose answer takes time.
func (c *Recheck) EndWhen(refused func() bool) { c.endWhen = append(c.endWhen, refused) }

// Outdated reports whether something that the dry run read has changed.
func (c *Recheck) Outdated() bool { return slices.ContainsFunc(c.repeatWhen, holds) }

// Refused reports whether a gate has refused the request since the dry run.
func (c *Recheck) Refused() bool { return slices.ContainsFunc(c.endWhen, holds) }

func holds(condition func() bool) bool { return condition() }
