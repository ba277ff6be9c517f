package upstream

import (
	"encoding/json"
	"fmt"
	"net/netip"

	"github.com/caddyserver/caddy/v2"

	"charon.dev/proxy/internal/certificate"
	"charon.dev/proxy/internal/table"
)

// Store is what forwarding needs of the store that holds the tables.
type Store interface {
	RLock()
	RUnlock()
	// InContact reports whether an operator has lately kept the tables up to date.
	InContact() bool
}

// Tables are the rows that requests read as they are forwarded, and what all sites' requests share.
type Tables struct {
	Pods    *PodsTable
	Nodes   *table.Map[NodeSpec]
	Metrics *Metrics

	store     Store
	keyPairs  *table.Map[*certificate.KeyPair]
	allowance allowance
}

// NewTables returns the tables of a proxy that runs on the named node. The name may be empty.
func NewTables(store Store, keyPairs *table.Map[*certificate.KeyPair], node string) *Tables {
	return &Tables{
		Pods: &PodsTable{node: node, pools: map[string]*pool{}},
		Nodes: table.NewMap(func(raw json.RawMessage) (spec NodeSpec, err error) {
			err = json.Unmarshal(raw, &spec)
			return spec, err
		}),
		Metrics:  newMetrics(),
		store:    store,
		keyPairs: keyPairs,
	}
}

type tablesKey struct{}

// WithTables gives the tables to the handlers that are compiled under the returned context.
func WithTables(ctx caddy.Context, tables *Tables) caddy.Context {
	return ctx.WithValue(tablesKey{}, tables)
}

// pool returns nil if the row is missing. The zone is this proxy's, if that is known.
func (t *Tables) pool(key string) (found *pool, zone string) {
	if key == "" {
		return nil, ""
	}
	t.store.RLock()
	defer t.store.RUnlock()
	node, _ := t.Nodes.Get(t.Pods.node)
	return t.Pods.pools[key], node.Zone
}

func (t *Tables) keyPair(key string) (*certificate.KeyPair, bool) {
	t.store.RLock()
	defer t.store.RUnlock()
	return t.keyPairs.Get(key)
}

// PodsTable is the table "pods".
type PodsTable struct {
	node  string
	pools map[string]*pool
}

// Prepare reads the row's present version without a lock, since no commit runs while a batch is prepared.
func (t *PodsTable) Prepare(key string, value json.RawMessage) (table.Staged, error) {
	var spec PodsSpec
	if err := json.Unmarshal(value, &spec); err != nil {
		return table.Staged{}, err
	}
	for _, pods := range [][]PodSpec{spec.Ready, spec.Terminating} {
		for _, pod := range pods {
			if _, err := netip.ParseAddrPort(pod.Address); err != nil {
				return table.Staged{}, fmt.Errorf("%q is not an IP address with a port", pod.Address)
			}
		}
	}
	next := newPool(spec, t.node, t.pools[key])
	return table.Staged{Commit: func() { t.pools[key] = next }}, nil
}

func (t *PodsTable) Delete(key string) { delete(t.pools, key) }
