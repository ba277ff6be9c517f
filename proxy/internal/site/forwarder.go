package site

import (
	"context"
	"net/http"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/network"
)

type onForwardKey struct{}

// OnForward returns a context whose request calls forwarding once it has passed the gates and goes to an upstream.
func OnForward(ctx context.Context, forwarding func()) context.Context {
	return context.WithValue(ctx, onForwardKey{}, forwarding)
}

// forwarder is a reverse_proxy handler whose requests carry their trail, and at which a recheck stops.
type forwarder struct{ proxy reverseproxy.Handler }

// asForwarder returns any handler but reverse_proxy as it is.
func asForwarder(handler caddyhttp.MiddlewareHandler) caddyhttp.MiddlewareHandler {
	proxy, ok := handler.(*reverseproxy.Handler)
	if !ok {
		return handler
	}
	own := &forwarder{*proxy}
	own.proxy.Transport = network.WithTrailHeader(proxy.Transport)
	return own
}

func (f *forwarder) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	if gate.RecheckOf(r) != nil {
		return nil
	}
	if forwarding, ok := r.Context().Value(onForwardKey{}).(func()); ok {
		forwarding()
	}
	return f.proxy.ServeHTTP(w, r, next)
}
