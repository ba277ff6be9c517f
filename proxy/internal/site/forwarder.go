package site

import (
	"context"
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/spelling"
)

type onForwardKey struct{}

// OnForward returns a context whose request calls forwarding once it has passed the gates and goes to an upstream.
func OnForward(ctx context.Context, forwarding func()) context.Context {
	return context.WithValue(ctx, onForwardKey{}, forwarding)
}

// forwarder is a handler that sends requests to an upstream. A recheck stops at it.
type forwarder struct {
	proxy caddyhttp.MiddlewareHandler
	// edits are those that proxy makes to the request's header. They may be nil.
	edits *headers.Handler
}

// asForwarder gives reverse_proxy's requests their trail, and returns any other handler as it is.
func asForwarder(handler caddyhttp.MiddlewareHandler) caddyhttp.MiddlewareHandler {
	proxy, ok := handler.(*reverseproxy.Handler)
	if !ok {
		return handler
	}
	own := *proxy
	own.Transport = network.WithTrailHeader(proxy.Transport)
	return &forwarder{&own, own.Headers}
}

func (f *forwarder) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	if gate.RecheckOf(r) != nil {
		return nil
	}
	if forwarding, ok := r.Context().Value(onForwardKey{}).(func()); ok {
		forwarding()
	}
	if f.edits != nil && f.edits.Request != nil {
		removeOtherSpellings(r.Header, f.edits.Request)
	}
	return f.proxy.ServeHTTP(w, r, next)
}

// removeOtherSpellings keeps a client's X_Tenant from passing for the X-Tenant that a host sets or deletes.
// The name itself is left to reverse_proxy, which reads X-Forwarded-For before it edits its own copy.
func removeOtherSpellings(header http.Header, edits *headers.HeaderOps) {
	// Two spellings differ only if one has such a character, and hardly any request does.
	isUnusual := func(name string) bool { return strings.IndexByte(name, '_') >= 0 || strings.IndexByte(name, '.') >= 0 }
	sentUnusual := false
	for sent := range header {
		sentUnusual = sentUnusual || isUnusual(sent)
	}
	remove := func(name string) {
		if !sentUnusual && !isUnusual(name) {
			return
		}
		for sent := range header {
			if spelling.Same(sent, name) && !strings.EqualFold(sent, name) {
				delete(header, sent)
			}
		}
	}
	for name := range edits.Set {
		remove(name)
	}
	for _, name := range edits.Delete {
		remove(name)
	}
}
