// Package state creates the proxy's tables, and has the look-ups that requests make in them.
package state

import (
	"encoding/json"
	"os"
	"runtime"
	"time"

	"github.com/caddyserver/caddy/v2"

	"charon.dev/proxy/internal/address"
	"charon.dev/proxy/internal/certificate"
	"charon.dev/proxy/internal/challenge"
	"charon.dev/proxy/internal/errorpage"
	"charon.dev/proxy/internal/password"
	"charon.dev/proxy/internal/ratelimit"
	"charon.dev/proxy/internal/site"
	"charon.dev/proxy/internal/table"
	"charon.dev/proxy/internal/telemetry"
	"charon.dev/proxy/internal/upstream"
)

// State is everything that changes at run time.
type State struct {
	*table.Store
	Upstreams *upstream.Tables

	sites        *site.Table
	keyPairs     *table.Map[*certificate.KeyPair]
	certificates *table.Map[[]string]
	addressSets  *table.Map[*address.Set]
	challenges   *table.Map[challenge.Challenge]
	passwords    *table.Map[*password.List]
	errorPages   *table.Map[*errorpage.Set]
	placeholder  *certificate.KeyPair
}

func New(ctx caddy.Context) (*State, error) {
	placeholder, err := certificate.NewPlaceholder(time.Now())
	if err != nil {
		return nil, err
	}
	countries := &address.CountryFile{Path: os.Getenv("CHARON_COUNTRY_DATABASE")}
	s := &State{
		keyPairs:     table.NewMap(certificate.ParseKeyPair),
		certificates: table.NewMap(certificate.ParseCandidates),
		addressSets:  table.NewMap(func(raw json.RawMessage) (*address.Set, error) { return address.ParseSet(raw, countries) }),
		passwords:    table.NewMap(password.ParseList),
		challenges:   table.NewMap(challenge.Parse),
		errorPages:   table.NewMap(errorpage.ParseSet),
		placeholder:  placeholder,
	}
	ctx = address.WithLookup(ctx, s.addressSet)
	ctx = password.WithSource(ctx, password.Source{List: s.passwordList, Queue: password.NewQueue(runtime.GOMAXPROCS(0))})
	ctx = ratelimit.WithBuckets(ctx)
	s.Upstreams = upstream.NewTables(s, s.keyPairs, os.Getenv("CHARON_NODE_NAME"))
	ctx = upstream.WithTables(ctx, s.Upstreams)
	shared := site.NewSharedTable(ctx, s)
	s.sites = site.NewTable(shared)
	s.Store = table.NewStore(map[string]table.Table{
		"sites":        s.sites,
		"shared":       shared,
		"pods":         s.Upstreams.Pods,
		"nodes":        s.Upstreams.Nodes,
		"keyPairs":     s.keyPairs,
		"certificates": s.certificates,
		"addressSets":  s.addressSets,
		"challenges":   s.challenges,
		"passwords":    s.passwords,
		"errorPages":   s.errorPages,
	})
	return s, nil
}

// KeyAuthorization returns the answer to an ACME challenge's token, if that is pending for this normalized host.
func (s *State) KeyAuthorization(host, token string) (string, bool) {
	s.RLock()
	defer s.RUnlock()
	found, ok := s.challenges.Get(token)
	return found.KeyAuthorization, ok && found.Domain == host
}

// ErrorPages returns the latest version of a site's own pages, or nil if that row is missing or was refused.
func (s *State) ErrorPages(key string) *errorpage.Set {
	s.RLock()
	defer s.RUnlock()
	set, _ := s.errorPages.Get(key)
	return set
}

// Traffic returns every site's counters by key.
func (s *State) Traffic() map[string]*telemetry.Traffic {
	s.RLock()
	defer s.RUnlock()
	return s.sites.Traffic()
}

func (s *State) passwordList(key string) (*password.List, bool) {
	s.RLock()
	defer s.RUnlock()
	return s.passwords.Get(key)
}

func (s *State) addressSet(name string) (*address.Set, bool) {
	s.RLock()
	defer s.RUnlock()
	return s.addressSets.Get(name)
}
