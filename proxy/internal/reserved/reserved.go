// Package reserved keeps a client from supplying the headers in which the proxy tells an upstream who the client is.
package reserved

import (
	"io"
	"maps"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/spelling"
)

func init() { caddy.RegisterModule(Handler{}) }

// Remove takes every spelling of these canonical names out of a request's header and trailer. It also takes them out
// of Connection, with which the client could have reverse_proxy drop the values that a later handler sets.
func Remove(r *http.Request, names ...string) {
	spelling.Remove(r.Header, names...)
	network.KeepEndToEnd(r.Header, names...)
	if r.Trailer == nil {
		return
	}
	// The server adds the trailer's fields to its map when the body ends, whether or not they were announced.
	screen := &trailerScreen{ReadCloser: r.Body, received: r.Trailer, passed: http.Header{}, names: names}
	screen.pass()
	r.Body, r.Trailer = screen, screen.passed
}

// trailerScreen is a request body that, at its end, passes on the trailer's fields that are not reserved.
type trailerScreen struct {
	io.ReadCloser
	received, passed http.Header
	names            []string
}

func (s *trailerScreen) Read(buffer []byte) (int, error) {
	n, err := s.ReadCloser.Read(buffer)
	if err == io.EOF {
		s.pass()
	}
	return n, err
}

func (s *trailerScreen) pass() {
	maps.Copy(s.passed, s.received)
	spelling.Remove(s.passed, s.names...)
}

// Canonical returns the names as Remove needs them.
func Canonical(names []string) []string {
	canonical := make([]string, len(names))
	for i, name := range names {
		canonical[i] = http.CanonicalHeaderKey(name)
	}
	return canonical
}

// Handler removes the client's headers of these names for all of a site's later routes.
type Handler struct {
	Names []string `json:"names"`
}

func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_reserve_headers", New: func() caddy.Module { return new(Handler) }}
}

func (h *Handler) Provision(caddy.Context) error {
	h.Names = Canonical(h.Names)
	return nil
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	Remove(r, h.Names...)
	return next.ServeHTTP(w, r)
}
