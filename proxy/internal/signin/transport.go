package signin

import (
	"github.com/caddyserver/caddy/v2"

	"charon.dev/proxy/internal/app"
	"charon.dev/proxy/internal/operator"
)

func init() { caddy.RegisterModule(Transport{}) }

// Transport lets reverse_proxy reach the portal, over mutual TLS.
type Transport struct {
	*operator.Client `json:"-"`
}

func (Transport) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.reverse_proxy.transport.charon_operator", New: func() caddy.Module { return new(Transport) }}
}

func (t *Transport) Provision(ctx caddy.Context) error {
	charon, err := app.From(ctx)
	if err == nil {
		t.Client = charon.Operator
	}
	return err
}
