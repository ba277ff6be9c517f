package dispatch

import (
	"crypto/tls"
	"maps"
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/control"
	"charon.dev/proxy/internal/origin"
)

// probes runs a site's routes for the operator, with the var that makes the request skip the gates.
func (d *Dispatcher) probes(server *caddyhttp.Server) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		key, scheme, _ := strings.Cut(r.Header.Get(control.ProbeHeader), " ")
		if key == "" || scheme != "http" && scheme != "https" {
			http.Error(w, control.ProbeHeader+": write <site key> <http|https>", http.StatusBadRequest)
			return
		}
		r = r.Clone(r.Context())
		r.TLS = nil
		if scheme == "https" {
			host, _ := origin.SplitHost(r.Host)
			r.TLS = &tls.ConnectionState{Version: tls.VersionTLS13, HandshakeComplete: true, ServerName: host}
		}
		r = caddyhttp.PrepareRequest(r, caddy.NewReplacer(), w, server)
		// Caddy's servers drop these at the same point, after an origin.UnderscoreKeeper has seen them.
		maps.DeleteFunc(r.Header, func(name string, _ []string) bool { return strings.ContainsAny(name, "_.") })
		caddyhttp.SetVar(r.Context(), caddyhttp.TrustedProxyVarKey, false)
		origin.Probe.Set(r, "true")
		d.serve(w, r, key)
	}
}
