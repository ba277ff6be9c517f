// Package match decides which of a site's rules takes a request, and whose gates guard it besides.
package match

import (
	"fmt"
	"net/http"
	"slices"

	"charon.dev/proxy/internal/urlpath"
)

// Spec is the JSON of a rule's match.
type Spec struct {
	// Type is Prefix, Exact, StartsWith or Regex.
	Type          string `json:"type"`
	Path          string `json:"path"`
	CaseSensitive bool   `json:"case_sensitive"`
	Conditions
}

// Request holds what has been read from a request, so that no rule reads it again.
type Request struct {
	http           *http.Request
	segments       urlpath.Segments
	readings       urlpath.Readings
	cookies, query map[Pair]bool
}

type rule struct {
	hasPath    func(*Request) bool
	conditions Conditions
	isGuard    bool
}

// List holds matches in the order in which a request tries them.
type List struct {
	rules []rule
	// depth is the number of segments of the longest prefix.
	depth     int
	readsText bool
}

// Add appends a match. A guard takes no request: it applies to every spelling that an upstream might take for its path.
func (l *List) Add(spec Spec, isGuard bool) (err error) {
	for i, header := range spec.Headers {
		spec.Headers[i].Name = http.CanonicalHeaderKey(header.Name)
	}
	added := rule{conditions: spec.Conditions, isGuard: isGuard}
	caseSensitive := spec.CaseSensitive && !isGuard
	switch spec.Type {
	case "Prefix", "Exact":
		prefix := urlpath.NewPrefix(spec.Path)
		l.depth = max(l.depth, prefix.Depth())
		added.hasPath = bySegments(prefix, spec.Type == "Exact", caseSensitive, isGuard)
	case "StartsWith", "Regex":
		pattern := urlpath.StartsWith(spec.Path, caseSensitive)
		if spec.Type == "Regex" {
			if pattern, err = urlpath.Regex(spec.Path, caseSensitive); err != nil {
				return err
			}
		}
		l.readsText = true
		added.hasPath = byText(pattern, isGuard)
	default:
		return fmt.Errorf("unknown type of match %q", spec.Type)
	}
	l.rules = append(l.rules, added)
	return nil
}

func bySegments(prefix urlpath.Prefix, exact, caseSensitive, isGuard bool) func(*Request) bool {
	switch {
	case !exact:
		return func(r *Request) bool { return prefix.Covers(r.segments, caseSensitive) }
	case isGuard:
		return func(r *Request) bool { return prefix.MayBe(r.segments, caseSensitive) }
	}
	return func(r *Request) bool { return prefix.Is(r.segments, caseSensitive) }
}

func byText(pattern *urlpath.Pattern, isGuard bool) func(*Request) bool {
	if isGuard {
		return func(r *Request) bool { return slices.ContainsFunc(r.readings.Possible, pattern.Matches) }
	}
	differs := func(reading string) bool { return !pattern.Matches(reading) }
	return func(r *Request) bool { return !slices.ContainsFunc(r.readings.Usual, differs) }
}

// Pick returns the position of the match that takes the request, or -1, and those of the guards that come before it.
func (l *List) Pick(r *http.Request) (taker int, guards []int, err error) {
	request := &Request{http: r, segments: urlpath.Split(r.URL, l.depth)}
	if l.readsText {
		if request.readings, err = urlpath.ReadAsText(r.URL); err != nil {
			return -1, nil, err
		}
	}
	for i := range l.rules {
		switch rule := &l.rules[i]; {
		case !rule.hasPath(request) || !rule.conditions.holdFor(request):
		case rule.isGuard:
			guards = append(guards, i)
		default:
			return i, guards, nil
		}
	}
	return -1, guards, nil
}
