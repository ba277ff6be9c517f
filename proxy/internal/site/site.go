// Package site holds the sites and shared tables. Each row is compiled by itself, so that it fails and changes alone.
package site

import "github.com/caddyserver/caddy/v2/modules/caddyhttp"

// Site is one version of a site.
type Site struct {
	Key     string
	HTTP2   bool
	Handler caddyhttp.Handler
	// ErrorPages is the key of its row in the table errorPages, or empty.
	ErrorPages string
	*Lineage
	modules

	domains, entryPoints []string
	// withdrawn is set, under the store's lock, once this version has been replaced or removed.
	withdrawn bool
}
