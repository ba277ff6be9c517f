// Package site keeps the sites table: each site's routes, compiled so that it fails and changes alone.
package site

import (
	"sync/atomic"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// Site is one version of a site.
type Site struct {
	Key     string
	HTTP2   bool
	Handler caddyhttp.Handler
	*Lineage

	domains []string
	modules modules
	// users counts the requests in flight, and the table while this version is current.
	users atomic.Int64
}

// Hold keeps this version alive until Release. It needs the store's read lock.
func (s *Site) Hold() { s.users.Add(1) }

// Release frees a replaced version once its last request has ended.
func (s *Site) Release() {
	if s.users.Add(-1) == 0 {
		go s.modules.release()
	}
}
