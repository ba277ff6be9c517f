package upstream

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"charon.dev/proxy/internal/address"
)

func init() { caddy.RegisterModule(Backends{}) }

// Forward is the handler charon_forward. It picks the backend. Caddy's reverse_proxy then prepares the request and
// copies the answer, and between the two its transport hands the request to a delivery.
type Forward struct {
	proxy    *reverseproxy.Handler
	backends []backend
	// editsHost means that the header edits set Host, which then takes precedence over a backend's.
	editsHost bool
	// byClient means that a client's address picks its backend.
	byClient bool
}

// ProxyFields are those of a reverse_proxy handler that can serve a Forward. The upstream is never dialled.
func ProxyFields(spec ForwardSpec) map[string]any {
	return map[string]any{
		"headers":   spec.Headers,
		"transport": map[string]string{"protocol": "charon_backends"},
		"upstreams": []map[string]string{{"dial": "charon_forward:80"}},
	}
}

// NewForward compiles spec for a proxy that was loaded from ProxyFields. ctx must descend from one of WithTables.
func NewForward(ctx context.Context, spec ForwardSpec, proxy *reverseproxy.Handler, shared Share) (*Forward, error) {
	tables, ok := ctx.Value(tablesKey{}).(*Tables)
	if !ok {
		return nil, errors.New("there is no table of pods here")
	}
	if len(spec.Backends) == 0 {
		return nil, errors.New("there are no backends")
	}
	f := &Forward{proxy: proxy, backends: make([]backend, len(spec.Backends)), byClient: true}
	f.editsHost = proxy.Headers != nil && proxy.Headers.Request != nil && proxy.Headers.Request.Set["Host"] != nil
	for i, one := range spec.Backends {
		if err := f.backends[i].compile(one, tables, shared); err != nil {
			return nil, fmt.Errorf("backend %d: %w", i, err)
		}
		f.byClient = f.byClient && (f.backends[i].balance == clientAddress || one.Unavailable != "")
	}
	return f, nil
}

type deliveryKey struct{}

func (f *Forward) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	d := &delivery{forward: f}
	d.request = r
	if d.backend, d.cookie = f.stickyBackend(r); d.backend == nil {
		d.backend = f.pick(r)
	}
	if d.backend == nil {
		return caddyhttp.Error(http.StatusServiceUnavailable, f.whyNoBackend())
	}
	if d.backend.unavailable != "" {
		return caddyhttp.Error(http.StatusServiceUnavailable, errors.New(d.backend.unavailable))
	}
	d.sticky = d.cookie.pod
	// The request is in flight until its answer has been copied, or its tunnel has closed.
	defer d.occupy(nil)
	r = r.WithContext(context.WithValue(r.Context(), deliveryKey{}, d))
	if d.backend.basePath == nil {
		return f.proxy.ServeHTTP(w, r, next)
	}
	return d.backend.basePath.ServeHTTP(w, r, caddyhttp.HandlerFunc(func(w http.ResponseWriter, r *http.Request) error {
		return f.proxy.ServeHTTP(w, r, next)
	}))
}

// pick returns nil if no backend is a candidate.
func (f *Forward) pick(r *http.Request) *backend {
	var room [8]*backend
	candidates, total := room[:0], uint64(0)
	for i := range f.backends {
		if one := &f.backends[i]; one.isCandidate() {
			candidates, total = append(candidates, one), total+uint64(one.weight)
		}
	}
	draw := rand.Uint64()
	if f.byClient && len(candidates) > 1 {
		draw = clientKey(r)
	}
	// Scaling the draw, unlike a remainder, moves few clients when a weight changes a little.
	place, _ := bits.Mul64(draw, total)
	for _, one := range candidates {
		if place < uint64(one.weight) {
			return one
		}
		place -= uint64(one.weight)
	}
	return nil
}

func (f *Forward) whyNoBackend() error {
	for i := range f.backends {
		if check := f.backends[i].health; check != nil {
			if failure := check.failure.Load(); failure != nil {
				return fmt.Errorf("no upstream is healthy; the check of %s failed: %s", check.url.Host, *failure)
			}
		}
	}
	return errors.New("no upstream has a weight above 0")
}

// clientKey is never 0, and never a pod's key, which is odd.
func clientKey(r *http.Request) uint64 {
	// A request without a valid address is hashed like any other.
	client, _ := address.Client(r)
	return hashOf(client.String())&^1 | 2
}

// Backends is the transport of a Forward's reverse_proxy.
type Backends struct{}

func (Backends) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.reverse_proxy.transport.charon_backends", New: func() caddy.Module { return new(Backends) }}
}

func (Backends) RoundTrip(r *http.Request) (*http.Response, error) {
	d, ok := r.Context().Value(deliveryKey{}).(*delivery)
	if !ok {
		return nil, errors.New("the transport charon_backends works only within charon_forward")
	}
	return d.deliver(r)
}
