package network

import (
	"net/http"
	"time"
)

const (
	// cleartextIdleTime is also under the 5 seconds after which Node and Apache close their side.
	cleartextIdleTime = 4 * time.Second
	maxIdle           = 256
	// continueWait is how long the body of a client that sent Expect waits for the upstream to refuse it.
	continueWait = 250 * time.Millisecond
)

// LimitIdleConnections tunes a provisioned transport of reverse_proxy.
func LimitIdleConnections(module any) {
	if transport := httpTransportOf(module); transport != nil {
		Tune(transport.Transport, transport.TLSEnabled())
	}
}

// Tune prepares a transport for use by many sites. An idle connection takes more memory than a site does, and with
// an idle timeout of two minutes the monitors would keep one open for every site. Cleartext connections are cheap
// to open again, so they close soon. Of those with TLS, the most recently used stay.
func Tune(transport *http.Transport, hasTLS bool) {
	transport.ExpectContinueTimeout = continueWait
	transport.MaxIdleConnsPerHost = maxIdle
	if hasTLS {
		transport.MaxIdleConns = maxIdle
	} else {
		transport.IdleConnTimeout = cleartextIdleTime
	}
}
