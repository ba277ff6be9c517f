package state

import (
	"strings"
	"time"

	"charon.dev/proxy/internal/certificate"
	"charon.dev/proxy/internal/entrypoint"
	"charon.dev/proxy/internal/site"
)

// EntryPoint is the state as the clients of one entry point see it. Every look-up by a name that a client has sent
// belongs here, so that none can tell of another entry point's sites.
type EntryPoint struct {
	Name  string
	state *State
}

// At returns the view from an entry point.
func (s *State) At(name string) EntryPoint { return EntryPoint{name, s} }

// HomeOf returns the view from a site's first entry point.
func (s *State) HomeOf(key string) EntryPoint {
	s.RLock()
	defer s.RUnlock()
	return s.At(s.sites.FirstEntryPoint(key))
}

// HoldSite returns the site for a normalized host, or nil. The caller must release it.
func (e EntryPoint) HoldSite(host string) *site.Site {
	e.state.RLock()
	defer e.state.RUnlock()
	found, _ := e.state.sites.Match(e.Name, host)
	if found != nil {
		found.Hold()
	}
	return found
}

// HTTP1Only reports whether the site for a server name has HTTP/2 switched off.
func (e EntryPoint) HTTP1Only(serverName string) bool {
	e.state.RLock()
	defer e.state.RUnlock()
	found, _ := e.state.sites.Match(e.Name, site.Normalize(serverName))
	return found != nil && !found.HTTP2
}

// KeyPair chooses the certificate for a handshake. A site gets only the entry for its own domain, so
// that it never presents another tenant's wildcard certificate. A default site's comes after those of unclaimed names.
func (e EntryPoint) KeyPair(serverName string, now time.Time) *certificate.KeyPair {
	name := site.Normalize(serverName)
	e.state.RLock()
	defer e.state.RUnlock()
	domains := []string{name, site.Wildcard(name), site.AnyDomain}
	if found, matched := e.state.sites.Match(e.Name, name); found != nil && matched != site.AnyDomain {
		domains = []string{matched, name}
	}
	for _, domain := range domains {
		for _, id := range e.keyPairsOf(domain) {
			if pair, ok := e.state.keyPairs.Get(id); ok && pair.InDate(now) {
				return pair
			}
		}
	}
	return e.state.placeholder
}

// keyPairsOf reads the certificates table, whose keys are ENTRYPOINT/DOMAIN, or the domain alone at the default entry point.
func (e EntryPoint) keyPairsOf(domain string) []string {
	// A server name may hold any byte.
	if strings.Contains(domain, "/") {
		return nil
	}
	if e.Name != entrypoint.Default {
		domain = e.Name + "/" + domain
	}
	ids, _ := e.state.certificates.Get(domain)
	return ids
}
