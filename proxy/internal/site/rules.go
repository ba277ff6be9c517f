package site

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/match"
)

type rulesSpec struct {
	Handler string     `json:"handler"`
	Steps   []stepSpec `json:"steps"`
	Rules   []struct {
		Match match.Spec `json:"match"`
		// Steps are positions in the list of steps.
		Steps []int `json:"steps"`
		Guard bool  `json:"guard"`
	} `json:"rules"`
}

// stepSpec is a route that any number of rules run, such as one gate or one action.
type stepSpec struct {
	routeSpec
	// RequestHeaders take the place of the site's.
	RequestHeaders *requestHeaders `json:"requestHeaders"`
}

// rules is the charon_rules handler. It picks a request's rule once, and then runs that rule's steps.
type rules struct {
	matches match.List
	steps   caddyhttp.RouteList
	// These two have an entry for each match.
	stepsOf  [][]int
	handlers []caddyhttp.Handler
}

func (c *compiler) rules(raw json.RawMessage) (*rules, error) {
	var spec rulesSpec
	if err := caddy.StrictUnmarshalJSON(raw, &spec); err != nil {
		return nil, fmt.Errorf("charon_rules: %w", err)
	}
	compiled := &rules{steps: make(caddyhttp.RouteList, len(spec.Steps))}
	for i, step := range spec.Steps {
		own := *c
		if step.RequestHeaders != nil {
			own.requestHeaders = step.RequestHeaders
		}
		if err := own.fill(&compiled.steps[i], step.routeSpec); err != nil {
			return nil, fmt.Errorf("step %d: %w", i, err)
		}
	}
	for i, rule := range spec.Rules {
		if slices.ContainsFunc(rule.Steps, func(step int) bool { return step < 0 || step >= len(spec.Steps) }) {
			return nil, fmt.Errorf("rule %d: it names a step that does not exist", i)
		}
		if err := compiled.matches.Add(rule.Match, rule.Guard); err != nil {
			return nil, fmt.Errorf("rule %d: %w", i, err)
		}
		compiled.stepsOf = append(compiled.stepsOf, rule.Steps)
		compiled.handlers = append(compiled.handlers, compiled.handlerOf(rule.Steps))
	}
	return compiled, nil
}

func (s *rules) handlerOf(steps []int) caddyhttp.Handler {
	routes := make(caddyhttp.RouteList, len(steps))
	for i, step := range steps {
		routes[i] = s.steps[step]
	}
	return routes.Compile(notFound)
}

// ServeHTTP answers 404 if no rule takes the request, so no handler can follow it.
func (s *rules) ServeHTTP(w http.ResponseWriter, r *http.Request, _ caddyhttp.Handler) error {
	taker, guards, err := s.matches.Pick(r)
	switch {
	case errors.Is(err, match.ErrAmbiguous):
		return caddyhttp.Error(http.StatusBadRequest, err)
	case err != nil:
		return caddyhttp.Error(http.StatusRequestURITooLong, err)
	case taker < 0:
		return s.handlerOf(s.guarded(nil, guards)).ServeHTTP(w, r)
	case len(guards) == 0:
		return s.handlers[taker].ServeHTTP(w, r)
	}
	return s.handlerOf(s.guarded(s.stepsOf[taker], guards)).ServeHTTP(w, r)
}

// guarded returns the guards' steps, each once, and then the rest of a rule's own.
//
// The guards' order holds even for a step that the rule has too. Otherwise a tenant's auth service, which answers
// what it likes, could be reached ahead of a mandatory policy's gates.
func (s *rules) guarded(own, guards []int) (steps []int) {
	listed := make([]bool, len(s.steps))
	for _, guard := range guards {
		for _, step := range s.stepsOf[guard] {
			if !listed[step] {
				listed[step], steps = true, append(steps, step)
			}
		}
	}
	// Shared steps at the end are left to the rule, where their refusals get its response headers.
	for len(steps) > 0 && slices.Contains(own, steps[len(steps)-1]) {
		listed[steps[len(steps)-1]], steps = false, steps[:len(steps)-1]
	}
	for _, step := range own {
		if !listed[step] {
			steps = append(steps, step)
		}
	}
	return steps
}
