package network

import (
	"time"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

const (
	// cleartextIdleTime is also under the 5 seconds after which Node and Apache close their side.
	cleartextIdleTime = 4 * time.Second
	maxIdle           = 256
)

// LimitIdleConnections fits a provisioned transport for use by many sites. An idle connection holds
// more memory than a site does, and in Caddy's two minutes a monitor would keep one open for each.
// A cleartext one is cheap to make again, so it goes soon; of those with TLS, the latest stay.
func LimitIdleConnections(module any) {
	var transport *reverseproxy.HTTPTransport
	switch module := module.(type) {
	case *reverseproxy.HTTPTransport:
		transport = module
	case *Transport:
		transport = &module.HTTPTransport
	default:
		return
	}
	transport.Transport.MaxIdleConnsPerHost = maxIdle
	if transport.TLSEnabled() {
		transport.Transport.MaxIdleConns = maxIdle
	} else {
		transport.Transport.IdleConnTimeout = cleartextIdleTime
	}
}
