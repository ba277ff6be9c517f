package upstream

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"

	"github.com/caddyserver/caddy/v2"

	"charon.dev/proxy/internal/urlpath"
)

const (
	defaultRepeats = 2
	repeatsLimit   = 10
)

type balance uint8

const (
	leastRequests balance = iota
	roundRobin
	clientAddress
)

var balances = map[string]balance{"": leastRequests, "LeastRequests": leastRequests, "RoundRobin": roundRobin, "ClientAddress": clientAddress}

// Share returns what provision makes of this kind and JSON. It is made once for a namespace, and its context ends when
// no site uses it any more. provision must not call Share.
type Share func(kind string, raw []byte, provision func(caddy.Context) (any, error)) (any, error)

func share[T any](through Share, kind string, key any, provision func(caddy.Context) (T, error)) (value T, err error) {
	raw, err := json.Marshal(key)
	if err != nil {
		return value, err
	}
	shared, err := through(kind, raw, func(ctx caddy.Context) (any, error) { return provision(ctx) })
	if err != nil {
		return value, err
	}
	return shared.(T), nil
}

// backend is a compiled BackendSpec. Its pointers are nil for what the spec leaves out.
type backend struct {
	weight uint32
	// key names the backend in affinity cookies.
	key         uint32
	balance     balance
	unavailable string

	tables              *Tables
	pods, address, host string
	dns                 *resolver
	transport           *transport
	health              *healthCheck

	basePath  *urlpath.Stripper
	affinity  *AffinitySpec
	redirects *redirects

	mostRepeats   int
	retryStatuses []int
	// budget is used while the backend has no row.
	budget budget
}

func (b *backend) compile(spec BackendSpec, tables *Tables, shared Share) (err error) {
	if err := spec.validate(); err != nil {
		return err
	}
	id := cmp.Or(spec.ID, spec.Pods, spec.Address, cmp.Or(spec.DNS, new(DNSSpec)).Name)
	b.weight, b.key, b.balance, b.unavailable = 1, uint32(hashOf(id)), balances[spec.Balance], spec.Unavailable
	if spec.Weight != nil {
		b.weight = *spec.Weight
	}
	if b.unavailable != "" {
		return nil
	}
	b.tables, b.pods, b.address, b.host = tables, spec.Pods, spec.Address, spec.Host
	b.affinity, b.redirects, b.mostRepeats = spec.Affinity, newRedirects(spec), defaultRepeats
	if spec.BasePath != "" {
		b.basePath = &urlpath.Stripper{Replacement: spec.BasePath}
	}
	if retries := spec.Retries; retries != nil {
		b.retryStatuses = retries.Statuses
		if retries.Attempts != nil {
			b.mostRepeats = min(*retries.Attempts, repeatsLimit)
		}
	}
	b.transport, err = share(shared, "transport", spec.Transport, func(ctx caddy.Context) (*transport, error) {
		return newTransport(ctx, spec.Transport, tables)
	})
	switch {
	case err != nil:
		err = fmt.Errorf("transport: %w", err)
	case spec.DNS != nil:
		b.dns, err = share(shared, "dns", []any{spec.DNS, id}, func(caddy.Context) (*resolver, error) {
			return &resolver{spec: *spec.DNS, salt: id}, nil
		})
	case spec.HealthCheck != nil && spec.Pods == "" && b.weight > 0:
		b.health, err = shareHealthCheck(shared, spec, b.transport)
	}
	return err
}

func (spec BackendSpec) validate() error {
	if _, known := balances[spec.Balance]; !known {
		return fmt.Errorf("balance: %q is not LeastRequests, RoundRobin or ClientAddress", spec.Balance)
	}
	if spec.Affinity != nil && (&http.Cookie{Name: spec.Affinity.Cookie}).Valid() != nil {
		return fmt.Errorf("affinity: %q is not a cookie's name", spec.Affinity.Cookie)
	}
	switch {
	case spec.Unavailable != "":
		return nil
	case (spec.Address == "") == (spec.DNS == nil):
		return errors.New("it needs either an address or dns")
	case spec.DNS != nil && (spec.DNS.Name == "" || spec.DNS.Port == 0 && spec.DNS.PortName == ""):
		return errors.New("dns needs a name, and a port or port_name")
	case spec.DNS != nil:
		return nil
	}
	_, _, err := net.SplitHostPort(spec.Address)
	return err
}

// isCandidate reports whether the backend takes its share of the requests. An unavailable one does, to refuse them.
func (b *backend) isCandidate() bool {
	return b.weight > 0 && (b.health == nil || b.health.failure.Load() == nil)
}
