package network

import "time"

const (
	// cleartextIdleTime is also under the 5 seconds after which Node and Apache close their side.
	cleartextIdleTime = 4 * time.Second
	maxIdle           = 256
)

// LimitIdleConnections prepares a provisioned transport for use by many sites. An idle connection takes more memory
// than a site does, and with Caddy's idle timeout of two minutes the monitors would keep one open for every site.
// Cleartext connections are cheap to open again, so they close soon. Of those with TLS, the most recently used stay.
func LimitIdleConnections(module any) {
	transport := httpTransportOf(module)
	if transport == nil {
		return
	}
	transport.Transport.MaxIdleConnsPerHost = maxIdle
	if transport.TLSEnabled() {
		transport.Transport.MaxIdleConns = maxIdle
	} else {
		transport.Transport.IdleConnTimeout = cleartextIdleTime
	}
}
