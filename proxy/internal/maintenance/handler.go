// Package maintenance has the gate that closes a host for a while.
package maintenance

import (
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/address"
	"charon.dev/proxy/internal/errorpage"
	"charon.dev/proxy/internal/gate"
)

func init() { caddy.RegisterModule(Handler{}) }

// Handler answers 503 with the maintenance page, except to a client that one of Bypass admits.
type Handler struct {
	Message string   `json:"message,omitempty"`
	Bypass  []Bypass `json:"bypass,omitempty"`
}

// Bypass admits a client that is in the address set Allow and not in Deny.
type Bypass struct {
	Allow string `json:"allow"`
	Deny  string `json:"deny"`

	allow, deny address.Matcher
}

func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_maintenance", New: func() caddy.Module { return new(Handler) }}
}

func (h *Handler) Provision(ctx caddy.Context) error {
	for i := range h.Bypass {
		bypass := &h.Bypass[i]
		bypass.allow.Set, bypass.deny.Set = bypass.Allow, bypass.Deny
		for _, matcher := range []*address.Matcher{&bypass.allow, &bypass.deny} {
			if err := matcher.Provision(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	if slices.ContainsFunc(h.Bypass, func(bypass Bypass) bool { return bypass.admits(r) }) {
		return next.ServeHTTP(w, r)
	}
	w.Header().Set(gate.Header, "Maintenance")
	return errorpage.Maintenance(h.Message)
}

// admits is false if either set is missing, so that its clients see the maintenance page rather than a 403.
func (b *Bypass) admits(r *http.Request) bool {
	if allowed, err := b.allow.MatchWithError(r); err != nil || !allowed {
		return false
	}
	denied, err := b.deny.MatchWithError(r)
	return err == nil && !denied
}

var _ caddyhttp.MiddlewareHandler = (*Handler)(nil)
