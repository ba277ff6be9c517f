// Package match decides which of a site's rules takes a request, and whose gates guard it besides.
package match

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"charon.dev/proxy/internal/urlpath"
)

// ErrAmbiguous is for a path such as /;%2Fpublic/admin, which is under /public to some upstreams and /admin to Java's.
// Neither location's gates would do for it.
var ErrAmbiguous = errors.New("upstreams differ in whether the path is under its location")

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
	work           urlpath.Work
	cookies, query map[Pair]bool
}

type rule struct {
	hasPath func(*Request) bool
	// isAmbiguous is nil unless hasPath is content with one reading of the path.
	isAmbiguous func(*Request) bool
	conditions  Conditions
	isGuard     bool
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
		if spec.Type == "Prefix" {
			added.isAmbiguous = func(r *Request) bool { return prefix.Divides(r.segments, caseSensitive) }
		}
	case "StartsWith":
		l.readsText = true
		added.hasPath = byText(urlpath.StartsWith(spec.Path, caseSensitive), isGuard)
	case "Regex":
		l.readsText = true
		if added.hasPath, err = byRegex(spec, isGuard); err != nil {
			return err
		}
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

// byRegex gives a guard both forms of a case-sensitive expression, since [^a-z] matches less when case is ignored.
func byRegex(spec Spec, isGuard bool) (func(*Request) bool, error) {
	written, err := urlpath.Regex(spec.Path, spec.CaseSensitive)
	if err != nil || !isGuard || !spec.CaseSensitive {
		return byText(written, isGuard), err
	}
	folded, err := urlpath.Regex(spec.Path, false)
	asWritten, inAnyCase := byText(written, isGuard), byText(folded, isGuard)
	return func(r *Request) bool { return inAnyCase(r) || asWritten(r) }, err
}

func byText(pattern *urlpath.Pattern, isGuard bool) func(*Request) bool {
	if isGuard {
		return func(r *Request) bool {
			return slices.ContainsFunc(r.readings.Possible, func(text string) bool { return pattern.Matches(text, &r.work) })
		}
	}
	return func(r *Request) bool {
		return !slices.ContainsFunc(r.readings.Usual, func(text string) bool { return !pattern.Matches(text, &r.work) })
	}
}

// Pick returns the position of the match that takes the request, or -1, and those of the guards that come before it.
// It fails with ErrAmbiguous or urlpath.ErrTooLong.
func (l *List) Pick(r *http.Request) (taker int, guards []int, err error) {
	request := &Request{http: r, segments: urlpath.Split(r.URL, l.depth)}
	if l.readsText {
		if request.readings, err = urlpath.ReadAsText(r.URL); err != nil {
			return -1, nil, err
		}
	}
	for i := range l.rules {
		rule := &l.rules[i]
		switch hasPath := rule.hasPath(request); {
		case request.work.IsExcessive():
			return -1, nil, urlpath.ErrTooLong
		case !hasPath || !rule.conditions.holdFor(request):
		case rule.isGuard:
			guards = append(guards, i)
		case rule.isAmbiguous != nil && rule.isAmbiguous(request):
			return -1, nil, ErrAmbiguous
		default:
			return i, guards, nil
		}
	}
	return -1, guards, nil
}
