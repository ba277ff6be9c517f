package app

import (
	"fmt"
	"net/http"

	"github.com/caddyserver/caddy/v2"

	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/telemetry"
)

// tenantMonitorHeader is on the checks of every monitor outside the release's namespace.
const tenantMonitorHeader = "Charon-Tenant-Monitor"

func (a *App) healthHandler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		switch {
		case caddy.Exiting():
			http.Error(w, "shutting down", http.StatusServiceUnavailable)
		case !a.State.Synced():
			http.Error(w, "waiting for the operator's first sync", http.StatusServiceUnavailable)
		default:
			fmt.Fprintln(w, "ok")
		}
	})
	mux.Handle("GET /metrics", telemetry.MetricsHandler(a.State, &a.Unknown, a.State.Upstreams.Metrics))
	return refuseTenants(mux)
}

// refuseTenants keeps the metrics, which name every host, from tenants' hosts and monitors.
func refuseTenants(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if network.ReadTrail(r.Header).ThroughTenant || r.URL.Path == "/metrics" && r.Header[tenantMonitorHeader] != nil {
			// Whatever follows this request on the connection must not be read as a request without the mark.
			w.Header().Set("Connection", "close")
			http.Error(w, "only hosts and monitors in Charon's own namespace may use this port", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}
