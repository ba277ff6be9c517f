package cors

import (
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/gate"
)

func init() { caddy.RegisterModule(Preflight{}) }

// preflightVar holds the Handler's response to a preflight request.
const preflightVar = "charon_preflight"

// preflight is what a browser asks leave to send.
type preflight struct{ method, headers string }

func isPreflight(r *http.Request) bool {
	return r.Method == http.MethodOptions && r.Header.Get("Origin") != "" && r.Header.Get(requestMethod) != ""
}

// Preflight answers the preflight requests that have passed a Handler, and lets all other requests go on.
type Preflight struct{}

func (Preflight) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_preflight", New: func() caddy.Module { return new(Preflight) }}
}

// ServeHTTP leaves it to the browser to hold the method and headers against the lists, so that its console says which one failed.
func (Preflight) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	response, ok := caddyhttp.GetVar(r.Context(), preflightVar).(*response)
	if !ok {
		return next.ServeHTTP(w, r)
	}
	if response.allowedOrigin == "" {
		return gate.Refuse(w, "CORS", http.StatusForbidden)
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

var _ caddyhttp.MiddlewareHandler = (*Preflight)(nil)
