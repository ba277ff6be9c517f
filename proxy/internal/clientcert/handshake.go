package clientcert

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"sync"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddytls"

	"charon.dev/proxy/internal/site"
)

func init() { caddy.RegisterModule(new(funcMatcher)) }

// slotCount is how many different sets of CAs can be named in handshakes that are under way at the same moment.
const slotCount = 32

// Sites finds the site for a normalized server name.
type Sites interface {
	HoldSite(name string) *site.Site
}

// IsAskedAt reports whether handshakes for a server name ask for a certificate.
func IsAskedAt(sites Sites, serverName string) bool { return needsOf(sites, serverName).roots != nil }

// needs is all that a handshake's config depends on. roots is nil if no certificate is asked for.
type needs struct {
	roots     *x509.CertPool
	http1Only bool
}

func needsOf(sites Sites, serverName string) needs {
	found := sites.HoldSite(site.Normalize(serverName))
	if found == nil {
		return needs{}
	}
	defer found.Release()
	return needs{rootsOf(found), !found.HTTP2}
}

// configFor returns a config that asks for a certificate and names the CAs, if any are given.
func configFor(base *tls.Config, wanted needs) *tls.Config {
	config := base.Clone()
	config.ClientAuth, config.ClientCAs = tls.RequestClientCert, wanted.roots
	// A resumed session asks for nothing, so a client that once sent no certificate, or an old one, would keep to it.
	config.SessionTicketsDisabled = true
	if wanted.http1Only {
		config.NextProtos = []string{"http/1.1"}
	}
	return config
}

// Policies returns the connection policies that must come before a server's own, whose default config is base.
//
// Caddy gives a handshake the config of the first policy that matches, and fixes the list of policies as it starts.
// Sites come later, so the list has slots, which take on a site's config for as long as its handshakes use them.
func Policies(ctx caddy.Context, sites Sites, base *tls.Config) (caddytls.ConnectionPolicies, error) {
	var policies caddytls.ConnectionPolicies
	var failure error
	add := func(policy *caddytls.ConnectionPolicy, config *tls.Config, matches func(needs, context.Context) bool) {
		matcher := funcMatcher{func(hello *tls.ClientHelloInfo) bool {
			return matches(needsOf(sites, hello.ServerName), hello.Context())
		}}
		policy.MatchersRaw = caddy.ModuleMap{"charon_func": []byte("{}")}
		failure = errors.Join(failure, caddytls.ConnectionPolicies{policy}.Provision(ctx.WithValue(funcMatcherKey{}, matcher)))
		policy.TLSConfig = config
		policies = append(policies, policy)
	}

	// Most handshakes end their search here.
	add(new(caddytls.ConnectionPolicy), base, func(wanted needs, _ context.Context) bool { return wanted == needs{} })
	for range slotCount {
		slot := &slot{base: base}
		add(&slot.policy, base, slot.take)
	}
	// With every slot taken, a handshake names no CA. The client then chooses among all of its certificates.
	for _, http1Only := range []bool{false, true} {
		add(new(caddytls.ConnectionPolicy), configFor(base, needs{http1Only: http1Only}), func(wanted needs, _ context.Context) bool {
			return wanted.roots != nil && wanted.http1Only == http1Only
		})
	}
	return policies, failure
}

// slot is a policy whose config changes only while no handshake is using it.
type slot struct {
	policy caddytls.ConnectionPolicy
	base   *tls.Config

	mu         sync.Mutex
	serves     needs
	handshakes int
}

// take reports whether the slot has the wanted config, and if so keeps it until the handshake's context ends.
func (s *slot) take(wanted needs, handshake context.Context) bool {
	if wanted.roots == nil {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.serves != wanted {
		if s.handshakes > 0 {
			return false
		}
		s.serves, s.policy.TLSConfig = wanted, configFor(s.base, wanted)
	}
	s.handshakes++
	context.AfterFunc(handshake, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.handshakes--
	})
	return true
}

type funcMatcherKey struct{}

// funcMatcher lets Go code be a policy's matcher, which Caddy takes only as a module. It finds its function in the context.
type funcMatcher struct {
	match func(*tls.ClientHelloInfo) bool
}

func (*funcMatcher) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "tls.handshake_match.charon_func", New: func() caddy.Module { return new(funcMatcher) }}
}

func (m *funcMatcher) Provision(ctx caddy.Context) error {
	given, ok := ctx.Value(funcMatcherKey{}).(funcMatcher)
	if !ok {
		return errors.New("charon_func cannot be used in a config")
	}
	*m = given
	return nil
}

func (m *funcMatcher) Match(hello *tls.ClientHelloInfo) bool { return m.match(hello) }
