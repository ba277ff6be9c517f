package site

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

var notFound = caddyhttp.HandlerFunc(func(http.ResponseWriter, *http.Request) error {
	return caddyhttp.HandlerError{StatusCode: http.StatusNotFound}
})

// routeSpec is the JSON of a caddyhttp.Route.
type routeSpec struct {
	Group    string            `json:"group"`
	Match    json.RawMessage   `json:"match"`
	Handle   []json.RawMessage `json:"handle"`
	Terminal bool              `json:"terminal"`
}

// modules are the matchers and handlers of one version of a site. Most are the same as its
// neighbours' and as the last version's, so it holds shares of them.
type modules struct {
	shares *shares
	tenant string
	held   []*share
}

// compile leaves what it loaded held, also after an error.
func (m *modules) compile(specs []routeSpec) (caddyhttp.Handler, error) {
	routes := make(caddyhttp.RouteList, len(specs))
	for i, spec := range specs {
		if err := m.fill(&routes[i], spec); err != nil {
			return nil, fmt.Errorf("route %d: %w", i, err)
		}
	}
	return routes.Compile(notFound), nil
}

func (m *modules) fill(route *caddyhttp.Route, spec routeSpec) (err error) {
	route.Group, route.Terminal = spec.Group, spec.Terminal
	if route.MatcherSets, err = m.matchers(spec.Match); err != nil {
		return err
	}
	route.Handlers = make([]caddyhttp.MiddlewareHandler, len(spec.Handle))
	for i, raw := range spec.Handle {
		if route.Handlers[i], err = m.handler(raw); err != nil {
			return fmt.Errorf("handler %d: %w", i, err)
		}
		route.Handlers[i] = asForwarder(route.Handlers[i])
	}
	// With no raw handlers to load, this only chains those above.
	return route.ProvisionHandlers(m.shares.parent, nil)
}

func (m *modules) matchers(raw json.RawMessage) (caddyhttp.MatcherSets, error) {
	if raw == nil {
		return nil, nil
	}
	return load[caddyhttp.MatcherSets](m, "match", raw, func(ctx caddy.Context) (any, error) {
		var route caddyhttp.Route
		if err := json.Unmarshal(raw, &route.MatcherSetsRaw); err != nil {
			return nil, err
		}
		err := route.ProvisionMatchers(ctx)
		return route.MatcherSets, err
	})
}

func (m *modules) handler(raw json.RawMessage) (caddyhttp.MiddlewareHandler, error) {
	var fields map[string]json.RawMessage
	if json.Unmarshal(raw, &fields) == nil && isPlainReverseProxy(fields) {
		return m.reverseProxy(fields)
	}
	return load[caddyhttp.MiddlewareHandler](m, "handler", raw, func(ctx caddy.Context) (any, error) {
		return ctx.LoadModule(&struct {
			Raw json.RawMessage `caddy:"namespace=http.handlers inline_key=handler"`
		}{raw}, "Raw")
	})
}

func load[T any](m *modules, kind string, raw []byte, provision func(caddy.Context) (any, error)) (value T, err error) {
	held, err := m.shares.hold(m.tenant, kind, raw, provision)
	if err != nil {
		return value, err
	}
	m.held = append(m.held, held)
	return held.value.(T), nil
}

func (m *modules) release() {
	for _, held := range m.held {
		m.shares.release(held)
	}
}
