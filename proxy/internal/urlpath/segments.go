package urlpath

import (
	"net/url"
	"slices"
	"strings"
)

// Segments is the start of a request's path, split once so that many prefixes can be compared with it.
type Segments struct {
	// plain and servlet are the two ways in which upstreams split a path. They differ only if it has parameters.
	plain, servlet []string
	finalSlash     bool
}

// Split reads as many segments as prefixes of that depth need.
func Split(u *url.URL, depth int) Segments {
	path := encoded(u)
	segments := Segments{plain: leadingNames(path, nextSegment, depth+1), finalSlash: hasFinalSlash(u.Path)}
	segments.servlet = segments.plain
	if strings.Contains(path, ";") {
		segments.servlet = leadingNames(path, nextServletSegment, depth+1)
	}
	return segments
}

func leadingNames(path string, next splitter, most int) []string {
	found := make([]string, 0, min(most, 8))
	for path != "" && len(found) < most {
		var segment string
		segment, path = next(path)
		if name := withoutParams(decode(segment)); name != "" {
			found = append(found, name)
		}
	}
	return found
}

// Prefix is a decoded path that is compared by whole segments.
type Prefix struct {
	segments   prefix
	finalSlash bool
}

func NewPrefix(decoded string) Prefix { return Prefix{parsePrefix(decoded), hasFinalSlash(decoded)} }

func (p Prefix) Depth() int { return len(p.segments) }

// Covers reports whether some upstream would take the path to be the prefix or under it.
func (p Prefix) Covers(path Segments, caseSensitive bool) bool {
	return p.leads(path.plain, caseSensitive) || p.leads(path.servlet, caseSensitive)
}

// Divides reports whether some upstreams would take the path to be under the prefix, and others would not.
func (p Prefix) Divides(path Segments, caseSensitive bool) bool {
	return p.leads(path.plain, caseSensitive) != p.leads(path.servlet, caseSensitive)
}

// Is reports whether every upstream would take the path for the prefix itself, with its final slash or lack of one.
func (p Prefix) Is(path Segments, caseSensitive bool) bool {
	return p.equals(path.plain, caseSensitive) && p.equals(path.servlet, caseSensitive) && path.finalSlash == p.finalSlash
}

// MayBe reports whether any upstream might take the path for the prefix itself.
func (p Prefix) MayBe(path Segments, caseSensitive bool) bool {
	return p.equals(path.plain, caseSensitive) || p.equals(path.servlet, caseSensitive)
}

func (p Prefix) leads(names []string, caseSensitive bool) bool {
	return len(names) >= len(p.segments) && p.equals(names[:len(p.segments)], caseSensitive)
}

func (p Prefix) equals(names []string, caseSensitive bool) bool {
	if caseSensitive {
		return slices.Equal(names, p.segments)
	}
	return slices.EqualFunc(names, p.segments, strings.EqualFold)
}
