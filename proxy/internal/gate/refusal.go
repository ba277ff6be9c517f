package gate

import (
	"errors"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

func init() { caddy.RegisterModule(Refusal{}) }

// Refusal answers with the error page for Status. Gate is empty if no gate is the cause.
type Refusal struct {
	Status int    `json:"status"`
	Gate   string `json:"gate,omitempty"`
}

func (Refusal) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_refuse", New: func() caddy.Module { return new(Refusal) }}
}

func (f Refusal) Validate() error {
	if f.Status < http.StatusBadRequest || f.Status > 599 {
		return errors.New("status must be from 400 to 599")
	}
	return nil
}

func (f Refusal) ServeHTTP(w http.ResponseWriter, _ *http.Request, _ caddyhttp.Handler) error {
	if f.Gate == "" {
		return caddyhttp.HandlerError{StatusCode: f.Status}
	}
	return Refuse(w, f.Gate, f.Status)
}
