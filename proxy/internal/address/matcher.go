package address

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/gate"
)

func init() { caddy.RegisterModule(Matcher{}) }

// ErrNoSet closes a route to everyone.
var ErrNoSet = errors.New("address set is missing")

// Lookup returns the current version of the named set.
type Lookup func(name string) (*Set, bool)

type lookupKey struct{}

// WithLookup gives the matchers provisioned under ctx their sets.
func WithLookup(ctx caddy.Context, lookup Lookup) caddy.Context {
	return ctx.WithValue(lookupKey{}, lookup)
}

// Matcher matches clients in a set. It looks the set up per request, so editing one touches no site.
type Matcher struct {
	Set string `json:"set"`

	lookup Lookup
}

func (Matcher) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.matchers.charon_client", New: func() caddy.Module { return new(Matcher) }}
}

func (m *Matcher) Provision(ctx caddy.Context) error {
	var ok bool
	if m.lookup, ok = ctx.Value(lookupKey{}).(Lookup); !ok {
		return errors.New("charon_client works only in a site's routes")
	}
	return nil
}

// MatchWithError fails rather than answering false, which `not` would turn into a match.
func (m *Matcher) MatchWithError(r *http.Request) (bool, error) {
	set, ok := m.lookup(m.Set)
	if !ok {
		return false, caddyhttp.Error(http.StatusForbidden, fmt.Errorf("%w: %q", ErrNoSet, m.Set))
	}
	if recheck := gate.RecheckOf(r); recheck != nil {
		recheck.RepeatWhen(func() bool {
			current, _ := m.lookup(m.Set)
			return current != set
		})
	}
	client, err := Client(r)
	if err != nil {
		return false, err
	}
	found, err := set.hasClient(client)
	if err != nil {
		return false, caddyhttp.Error(http.StatusForbidden, err)
	}
	return found, nil
}

var _ caddyhttp.RequestMatcherWithError = (*Matcher)(nil)
