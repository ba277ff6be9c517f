// Package signin has the modules that call the operator: the sign-in gate and the portal's transport.
package signin

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/app"
	"charon.dev/proxy/internal/errorpage"
	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/operator"
	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/record"
	"charon.dev/proxy/internal/telemetry"
)

func init() { caddy.RegisterModule(Login{}) }

var refusalHeaders = []string{"Location", "Set-Cookie", "Content-Type", "Cache-Control", gate.Header}

// Login lets a request go on only if the operator knows its user.
type Login struct {
	Site     string `json:"site"`
	Operator string `json:"operator"`

	client *operator.Client
}

func (Login) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_login", New: func() caddy.Module { return new(Login) }}
}

func (l *Login) Provision(ctx caddy.Context) error {
	if l.Site == "" || l.Operator == "" {
		return errors.New("site and operator are required")
	}
	charon, err := app.From(ctx)
	if err == nil {
		l.client = charon.Operator
	}
	return err
}

func (l *Login) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	ctx := r.Context()
	if recheck := gate.RecheckOf(r); recheck != nil {
		recheck.EndWhen(l.client.WatchLogin(ctx, l.Operator, l.Site, recheck.Scheme+"://"+r.Host))
		return next.ServeHTTP(w, r)
	}
	uri := r.RequestURI
	if !strings.HasPrefix(uri, "/") {
		uri = "/" + strings.TrimPrefix(r.URL.RequestURI(), "/")
	}
	verdict, err := l.client.Judge(operator.Question{
		Operator: l.Operator, Site: l.Site, Origin: origin.Scheme.Of(r) + "://" + r.Host, URI: uri, Upgrade: origin.Upgrade.Of(r), Request: r,
	})
	switch {
	case err != nil && ctx.Err() != nil:
		return caddyhttp.Error(telemetry.StatusClientLeft, err)
	case err != nil:
		record.Of(ctx).Gate = "Login"
		return caddyhttp.Error(http.StatusServiceUnavailable, fmt.Errorf("sign-in: %w", err))
	case verdict.Admits():
		// reverse_proxy drops whichever headers the client names in Connection.
		network.KeepEndToEnd(r.Header, operator.IdentityHeaders...)
		copyHeaders(r.Header, verdict.Header, operator.IdentityHeaders)
		record.Of(ctx).User = verdict.Header.Get("X-Forwarded-User")
		return next.ServeHTTP(w, r)
	}
	record.Of(ctx).Gate = verdict.Header.Get(gate.Header)
	copyHeaders(w.Header(), verdict.Header, refusalHeaders)
	if verdict.Status >= http.StatusBadRequest {
		return errorpage.Relay(verdict.Status, string(verdict.Body))
	}
	w.WriteHeader(verdict.Status)
	_, _ = w.Write(verdict.Body)
	return nil
}

func copyHeaders(to, from http.Header, names []string) {
	for _, name := range names {
		if values := from[name]; values != nil {
			to[name] = slices.Clone(values)
		}
	}
}
