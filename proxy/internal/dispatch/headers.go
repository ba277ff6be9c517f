package dispatch

import (
	"net/http"
	"os"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/origin"
)

// readClientAddressFrom makes the server take the client's address from the chart's proxy.clientAddressHeader.
// It returns that header's canonical name, or "" if the server is left with X-Forwarded-For.
func readClientAddressFrom(server *caddyhttp.Server) string {
	name := http.CanonicalHeaderKey(os.Getenv("CHARON_CLIENT_ADDRESS_HEADER"))
	if name != "" {
		server.ClientIPHeaders = []string{name}
	}
	return name
}

// screenHeaders settles the headers that depend on the chart's values.
func (d *Dispatcher) screenHeaders(r *http.Request) {
	origin.RestoreUnderscores(r, d.clientAddressHeader)
	if d.clientAddressHeader != "" && !origin.IsTrusted(r) {
		// An app behind the proxy is likely to believe this header too.
		delete(r.Header, d.clientAddressHeader)
	}
}
