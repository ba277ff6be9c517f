package site

import (
	"crypto/sha256"
	"fmt"
	"sync"

	"github.com/caddyserver/caddy/v2"
)

// shares provisions equal JSON once for each tenant, and frees the result when its last holder lets go.
// Tenants share nothing, so one's requests never travel on a connection that another has used.
type shares struct {
	parent caddy.Context
	pool   *caddy.UsagePool
	// Caddy's modules expect to be provisioned one at a time: reverse_proxy writes a global, and
	// loading an app writes an unguarded map.
	provisioning sync.Mutex
}

type share struct {
	key   [sha256.Size]byte
	value any
	free  func()
}

func (s *share) Destruct() error {
	s.free()
	return nil
}

// hold calls load unless the tenant holds this JSON as this kind already. After an error there is nothing to release.
func (s *shares) hold(tenant, kind string, raw []byte, load func(caddy.Context) (any, error)) (*share, error) {
	key := sha256.Sum256(fmt.Appendf(nil, "%q %s %s", tenant, kind, raw))
	held, _, err := s.pool.LoadOrNew(key, func() (caddy.Destructor, error) {
		ctx, free := newScope(s.parent)
		value, err := s.provision(ctx, load)
		if err != nil {
			free()
		}
		return &share{key, value, free}, err
	})
	if err != nil {
		return nil, err
	}
	return held.(*share), nil
}

// holdValue returns the share for a name that belongs to no tenant. If there is none yet, fresh becomes its value.
func (s *shares) holdValue(kind, name string, fresh caddy.Destructor) *share {
	key := sha256.Sum256(fmt.Appendf(nil, "%s %s", kind, name))
	held, _ := s.pool.LoadOrStore(key, &share{key, fresh, func() { _ = fresh.Destruct() }})
	return held.(*share)
}

func (s *shares) release(held *share) { _, _ = s.pool.Delete(held.key) }

func (s *shares) provision(ctx caddy.Context, load func(caddy.Context) (any, error)) (value any, err error) {
	s.provisioning.Lock()
	defer s.provisioning.Unlock()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return load(ctx)
}
