package dispatch

import (
	"net/http"
	"slices"

	"charon.dev/proxy/internal/clientcert"
	"charon.dev/proxy/internal/operator"
	"charon.dev/proxy/internal/site"
)

// identityHeaders are those in which sign-in and client certificates name the client. No site takes them from a client.
var identityHeaders = slices.Concat(operator.IdentityHeaders, clientcert.Headers)

// isMisdirected is true for a request to another host on a connection whose handshake asked for a client certificate.
// A host that asks for one refuses the opposite case itself.
func isMisdirected(sites clientcert.Sites, r *http.Request, host string) bool {
	if r.TLS == nil || site.Normalize(r.TLS.ServerName) == host {
		return false
	}
	return len(r.TLS.PeerCertificates) > 0 || clientcert.IsAskedAt(sites, r.TLS.ServerName)
}
