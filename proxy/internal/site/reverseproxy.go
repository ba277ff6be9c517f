package site

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"charon.dev/proxy/internal/network"
)

// reverseProxy returns a handler with the site's upstreams and request headers. Its transport is shared with other sites.
func (c *compiler) reverseProxy(raw json.RawMessage, fields map[string]json.RawMessage) (handler *reverseproxy.Handler, err error) {
	if dependsOnUpstreams(fields) {
		handler, err = loadHandler[*reverseproxy.Handler](c.modules, raw)
	} else {
		handler, err = loadApartFromUpstreams(c.modules, fields)
	}
	if err != nil {
		return nil, err
	}
	return c.withRequestHeaders(handler, fields["headers"]), nil
}

// withRequestHeaders leaves handler as it is, because other sites use it too.
func (c *compiler) withRequestHeaders(handler *reverseproxy.Handler, headersJSON json.RawMessage) *reverseproxy.Handler {
	if c.requestHeaders == nil {
		return handler
	}
	own := *handler
	own.Headers = c.requestHeaders.over(handler.Headers, headersJSON)
	return &own
}

// dependsOnUpstreams reports whether a handler uses a feature that is tied to its upstreams, or that
// stops when its context ends. The operator renders none of these.
func dependsOnUpstreams(fields map[string]json.RawMessage) bool {
	return fields["health_checks"] != nil || fields["circuit_breaker"] != nil || fields["handle_response"] != nil ||
		bytes.Contains(fields["load_balancing"], []byte("try_"))
}

// loadApartFromUpstreams provisions the handler without its upstreams, which are all that most sites
// differ in, and returns a copy that has them.
func loadApartFromUpstreams(m *modules, fields map[string]json.RawMessage) (*reverseproxy.Handler, error) {
	upstreams, err := parseUpstreams(fields["upstreams"])
	if err != nil {
		return nil, fmt.Errorf("upstreams: %w", err)
	}
	delete(fields, "handler")
	delete(fields, "upstreams")
	raw, err := json.Marshal(fields)
	if err != nil {
		return nil, err
	}
	shared, err := load[*reverseproxy.Handler](m, "reverse_proxy", raw, func(ctx caddy.Context) (any, error) {
		return loadReverseProxy(ctx, raw)
	})
	if err != nil {
		return nil, err
	}
	own := *shared
	own.Upstreams = upstreams
	return &own, nil
}

func loadReverseProxy(ctx caddy.Context, raw json.RawMessage) (*reverseproxy.Handler, error) {
	// Until its context ends, a handler wakes every 10 seconds to set a gauge that nothing reads. So the context ends here.
	var end context.CancelFunc
	ctx.Context, end = context.WithCancel(ctx.Context)
	defer end()
	module, err := ctx.LoadModuleByID("http.handlers.reverse_proxy", raw)
	if err != nil {
		return nil, err
	}
	handler := module.(*reverseproxy.Handler)
	network.LimitIdleConnections(handler.Transport)
	return handler, nil
}

func parseUpstreams(raw json.RawMessage) (upstreams reverseproxy.UpstreamPool, err error) {
	if raw == nil {
		return nil, nil
	}
	if err := caddy.StrictUnmarshalJSON(raw, &upstreams); err != nil {
		return nil, err
	}
	for _, upstream := range upstreams {
		if upstream == nil {
			return nil, errors.New("an upstream is null")
		}
		upstream.Host = new(reverseproxy.Host)
	}
	return upstreams, nil
}
