package site

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/compression"
)

// routeSpec is the JSON of a caddyhttp.Route.
type routeSpec struct {
	Group    string            `json:"group"`
	Match    json.RawMessage   `json:"match"`
	Handle   []json.RawMessage `json:"handle"`
	Terminal bool              `json:"terminal"`
}

// compiler turns one row's JSON into handlers. What it loads stays held by modules, also after an error.
type compiler struct {
	modules *modules
	// site and shared are nil while a shared row is compiled.
	site   *Site
	shared *SharedTable
	// requestHeaders is nil if the row has none.
	requestHeaders *requestHeaders
}

func (c *compiler) routes(specs []routeSpec, next caddyhttp.Handler) (caddyhttp.Handler, error) {
	routes := make(caddyhttp.RouteList, len(specs))
	for i, spec := range specs {
		if err := c.fill(&routes[i], spec); err != nil {
			return nil, fmt.Errorf("route %d: %w", i, err)
		}
	}
	return routes.Compile(next), nil
}

func (c *compiler) fill(route *caddyhttp.Route, spec routeSpec) (err error) {
	route.Group, route.Terminal = spec.Group, spec.Terminal
	if route.MatcherSets, err = c.matchers(spec.Match); err != nil {
		return err
	}
	route.Handlers = make([]caddyhttp.MiddlewareHandler, len(spec.Handle))
	for i, raw := range spec.Handle {
		if route.Handlers[i], err = c.handler(raw); err != nil {
			return fmt.Errorf("handler %d: %w", i, err)
		}
		route.Handlers[i] = compression.KeepingConditions(asForwarder(route.Handlers[i]))
	}
	// With no raw handlers to load, this only chains those above.
	return route.ProvisionHandlers(c.modules.shares.parent, nil)
}

func (c *compiler) matchers(raw json.RawMessage) (caddyhttp.MatcherSets, error) {
	if raw == nil {
		return nil, nil
	}
	return load[caddyhttp.MatcherSets](c.modules, "match", raw, func(ctx caddy.Context) (any, error) {
		var route caddyhttp.Route
		if err := json.Unmarshal(raw, &route.MatcherSetsRaw); err != nil {
			return nil, err
		}
		err := route.ProvisionMatchers(ctx)
		return route.MatcherSets, err
	})
}

func (c *compiler) handler(raw json.RawMessage) (caddyhttp.MiddlewareHandler, error) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(raw, &fields); err != nil {
		return nil, err
	}
	switch string(fields["handler"]) {
	case `"subroute"`:
		return c.subroute(raw)
	case `"charon_rules"`:
		return c.rules(raw)
	case `"charon_shared"`:
		return c.sharedReference(raw)
	case `"charon_forward"`:
		return c.forward(raw, fields["headers"])
	case `"reverse_proxy"`:
		return c.reverseProxy(raw, fields)
	}
	return loadHandler[caddyhttp.MiddlewareHandler](c.modules, raw)
}

func loadHandler[T caddyhttp.MiddlewareHandler](m *modules, raw json.RawMessage) (T, error) {
	return load[T](m, "handler", raw, func(ctx caddy.Context) (any, error) {
		return ctx.LoadModule(&struct {
			Raw json.RawMessage `caddy:"namespace=http.handlers inline_key=handler"`
		}{raw}, "Raw")
	})
}

// subroute replaces Caddy's handler of that name, which would load its own copy of every nested
// module and compile its routes again for each request.
func (c *compiler) subroute(raw json.RawMessage) (*chain, error) {
	var spec struct {
		Handler string      `json:"handler"`
		Routes  []routeSpec `json:"routes"`
	}
	if err := caddy.StrictUnmarshalJSON(raw, &spec); err != nil {
		return nil, fmt.Errorf("subroute: %w", err)
	}
	return c.chain(spec.Routes)
}

// chain runs a list of routes and then, if none of them answered, the next handler.
type chain struct{ routes caddyhttp.Handler }

func (c *compiler) chain(specs []routeSpec) (compiled *chain, err error) {
	compiled = new(chain)
	compiled.routes, err = c.routes(specs, caddyhttp.HandlerFunc(compiled.leave))
	return compiled, err
}

// ServeHTTP passes next in the request's context, because the routes were compiled before it was known.
func (c *chain) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	return c.routes.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), c, next)))
}

func (c *chain) leave(w http.ResponseWriter, r *http.Request) error {
	return r.Context().Value(c).(caddyhttp.Handler).ServeHTTP(w, r)
}
