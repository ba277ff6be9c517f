package site

import (
	"slices"

	"charon.dev/proxy/internal/entrypoint"
)

// AnyDomain is the domain of a default site, which has every name that no other site at its entry point has.
const AnyDomain = "*"

// onlyDefault is shared by the sites whose rows name no entry points.
var onlyDefault = []string{entrypoint.Default}

// place is a domain at one entry point.
type place struct{ entryPoint, domain string }

// IsAt reports whether the site is served at an entry point.
func (s *Site) IsAt(entryPoint string) bool { return slices.Contains(s.entryPoints, entryPoint) }

// IsDefault reports whether this is a default site.
func (s *Site) IsDefault() bool { return slices.Contains(s.domains, AnyDomain) }

func (s *Site) places(yield func(place) bool) {
	for _, entryPoint := range s.entryPoints {
		for _, domain := range s.domains {
			if !yield(place{entryPoint, domain}) {
				return
			}
		}
	}
}

// FirstEntryPoint returns the entry point that a site's row names first, or "" if there is no such site or entry point.
func (t *Table) FirstEntryPoint(key string) string {
	if site := t.byKey[key]; site != nil && len(site.entryPoints) > 0 {
		return site.entryPoints[0]
	}
	return ""
}
