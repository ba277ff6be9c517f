// Package cors speaks the CORS protocol of the Fetch standard for a site's upstreams.
//
// It takes two handlers, because the headers belong on every refusal, while a preflight request is answered only
// after the address lists.
package cors

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

func init() { caddy.RegisterModule(Handler{}) }

const (
	requestMethod  = "Access-Control-Request-Method"
	requestHeaders = "Access-Control-Request-Headers"
)

// Handler puts the Access-Control headers on the responses of later handlers, in place of their own.
type Handler struct {
	// Origins are in lower case. Each is exact, has * for its first label, or is * alone.
	Origins []string `json:"origins"`
	// Without Methods or Headers, whatever a preflight request asks for is allowed.
	Methods       []string `json:"methods,omitempty"`
	Headers       []string `json:"headers,omitempty"`
	ExposeHeaders []string `json:"expose_headers,omitempty"`
	Credentials   bool     `json:"credentials,omitempty"`
	// MaxAge is in seconds.
	MaxAge *int64 `json:"max_age,omitempty"`

	origins                  origins
	methods, headers, expose string
}

func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_cors", New: func() caddy.Module { return new(Handler) }}
}

func (h *Handler) Provision(caddy.Context) error {
	if h.Credentials && slices.Contains(h.Origins, "*") {
		return errors.New("the origin * cannot be combined with credentials")
	}
	h.origins = newOrigins(h.Origins)
	h.methods, h.headers, h.expose = strings.Join(h.Methods, ", "), strings.Join(h.Headers, ", "), strings.Join(h.ExposeHeaders, ", ")
	return nil
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	// The request is read now, because later handlers may edit its headers.
	response := &response{ResponseWriter: w, policy: h, allowedOrigin: h.origins.allowed(r.Header["Origin"])}
	if isPreflight(r) {
		response.preflight = &preflight{method: r.Header.Get(requestMethod), headers: strings.Join(r.Header[requestHeaders], ",")}
		caddyhttp.SetVar(r.Context(), preflightVar, response)
	}
	return next.ServeHTTP(response, r)
}

// response sets its headers last, so that they replace an upstream's and outlast a 1xx answer.
type response struct {
	http.ResponseWriter
	policy *Handler
	// allowedOrigin is the value of Access-Control-Allow-Origin, or empty if the origin is not allowed.
	allowedOrigin string
	// preflight is nil for any other request.
	preflight *preflight
	hasStatus bool
}

func (w *response) WriteHeader(status int) {
	if !w.hasStatus {
		w.setHeaders()
		w.hasStatus = status >= http.StatusOK
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *response) Write(body []byte) (int, error) {
	if !w.hasStatus {
		w.WriteHeader(http.StatusOK)
	}
	return w.ResponseWriter.Write(body)
}

// Unwrap lets http.ResponseController flush and hijack.
func (w *response) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *response) setHeaders() {
	header, policy := w.Header(), w.policy
	for name := range header {
		if strings.HasPrefix(name, "Access-Control-") {
			delete(header, name)
		}
	}
	// A response to a request without an origin varies too, or a cache would give it to a page that needs the headers.
	if policy.origins.isSelective() {
		addVary(header, "Origin")
	}
	if w.preflight != nil {
		addVary(header, requestMethod)
		addVary(header, requestHeaders)
	}
	if w.allowedOrigin == "" {
		return
	}
	header.Set("Access-Control-Allow-Origin", w.allowedOrigin)
	if policy.Credentials {
		header.Set("Access-Control-Allow-Credentials", "true")
	}
	if w.preflight == nil {
		setFirst(header, "Access-Control-Expose-Headers", policy.expose)
		return
	}
	// What was asked for is repeated, because * covers neither Authorization nor any request with credentials.
	setFirst(header, "Access-Control-Allow-Methods", policy.methods, w.preflight.method)
	setFirst(header, "Access-Control-Allow-Headers", policy.headers, w.preflight.headers)
	if policy.MaxAge != nil {
		header.Set("Access-Control-Max-Age", strconv.FormatInt(*policy.MaxAge, 10))
	}
}

// setFirst sets the header to the first value that is not empty, if there is one.
func setFirst(header http.Header, name string, values ...string) {
	if value := cmp.Or(values...); value != "" {
		header.Set(name, value)
	}
}

// addVary keeps the names that are there. It writes one line, because some caches read no more.
func addVary(header http.Header, name string) {
	listed := strings.Join(header["Vary"], ", ")
	for entry := range strings.SplitSeq(listed, ",") {
		if entry = strings.TrimSpace(entry); entry == "*" || strings.EqualFold(entry, name) {
			return
		}
	}
	if listed != "" {
		name = listed + ", " + name
	}
	header.Set("Vary", name)
}

var _ caddyhttp.MiddlewareHandler = (*Handler)(nil)
