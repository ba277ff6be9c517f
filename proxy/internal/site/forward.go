package site

import (
	"encoding/json"
	"fmt"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"charon.dev/proxy/internal/upstream"
)

// forward compiles the handler charon_forward. Only its backends are the site's own; the rest is the tenant's.
func (c *compiler) forward(raw, headersJSON json.RawMessage) (*forwarder, error) {
	var spec upstream.ForwardSpec
	if err := caddy.StrictUnmarshalJSON(raw, &spec); err != nil {
		return nil, fmt.Errorf("charon_forward: %w", err)
	}
	proxyJSON, err := json.Marshal(upstream.ProxyFields(spec))
	if err != nil {
		return nil, fmt.Errorf("charon_forward: %w", err)
	}
	proxy, err := load[*reverseproxy.Handler](c.modules, "charon_forward", proxyJSON, func(ctx caddy.Context) (any, error) {
		return loadReverseProxy(ctx, proxyJSON)
	})
	if err != nil {
		return nil, fmt.Errorf("charon_forward: %w", err)
	}
	proxy = c.withRequestHeaders(proxy, headersJSON)
	share := func(kind string, raw []byte, provision func(caddy.Context) (any, error)) (any, error) {
		return load[any](c.modules, kind, raw, provision)
	}
	handler, err := upstream.NewForward(c.modules.shares.parent, spec, proxy, share)
	if err != nil {
		return nil, fmt.Errorf("charon_forward: %w", err)
	}
	return &forwarder{handler, proxy.Headers}, nil
}
