package site

import (
	"strings"
	"sync/atomic"

	"github.com/caddyserver/caddy/v2"
)

// modules are the matchers and handlers that one version of a row uses. Most are the same as those of
// other rows and of the previous version, so the row holds references to them and does not own them.
type modules struct {
	shares *shares
	tenant string
	held   []*share
	// users counts the requests in flight, and the table while this version is current.
	users atomic.Int64
}

// open prepares the modules of the row with this key, which starts with its namespace. The caller holds them.
func (m *modules) open(shares *shares, key string) {
	m.shares = shares
	m.tenant, _, _ = strings.Cut(key, "/")
	m.Hold()
}

// Hold keeps this version alive until Release. It needs the store's read lock.
func (m *modules) Hold() { m.users.Add(1) }

// Release frees a replaced version once its last request has ended.
func (m *modules) Release() {
	if m.users.Add(-1) > 0 {
		return
	}
	go func() {
		for _, held := range m.held {
			m.shares.release(held)
		}
	}()
}

// load returns the tenant's module for this JSON, which it provisions if no other row has.
func load[T any](m *modules, kind string, raw []byte, provision func(caddy.Context) (any, error)) (value T, err error) {
	held, err := m.shares.hold(m.tenant, kind, raw, provision)
	if err != nil {
		return value, err
	}
	m.held = append(m.held, held)
	return held.value.(T), nil
}
