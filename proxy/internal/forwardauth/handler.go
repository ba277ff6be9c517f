// Package forwardauth has the gate that asks an outside service, such as Authelia or oauth2-proxy, about each request.
package forwardauth

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"golang.org/x/net/http/httpguts"

	"charon.dev/proxy/internal/certificate"
	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/record"
	"charon.dev/proxy/internal/reserved"
	"charon.dev/proxy/internal/spelling"
	"charon.dev/proxy/internal/telemetry"
)

func init() { caddy.RegisterModule(new(Handler)) }

const (
	gateName = "ForwardAuth"

	maxHeaderBytes = 64 << 10
	maxBodyBytes   = 256 << 10
	maxUserBytes   = 256
	maxIdle        = 64
	// idleTime is under the 5 seconds after which Node and Apache close their side.
	idleTime = 4 * time.Second
)

// userHeaders are where Authelia, Authentik and oauth2-proxy name the user. The first that has a value is logged.
var userHeaders = []string{
	"Remote-User", "X-Authentik-Username", "X-Auth-Request-Preferred-Username", "X-Auth-Request-Email",
	"X-Auth-Request-User", "X-Forwarded-User", "Gap-Auth",
}

// Handler lets a request go on only if the service answers its question with a 2xx. It expands no placeholder.
type Handler struct {
	URL string `json:"url"`
	// Dial is the host:port to connect to.
	Dial    string            `json:"dial"`
	Method  string            `json:"method"`
	Headers map[string]string `json:"headers"`
	Timeout caddy.Duration    `json:"timeout"`
	// Roots are in DER. Without any, the system's are used.
	Roots       [][]byte        `json:"roots"`
	Deny        json.RawMessage `json:"deny"`
	SignInURL   string          `json:"sign_in_url"`
	CopyHeaders []string        `json:"copy_headers"`

	target, signIn *url.URL
	transport      *http.Transport
}

func (*Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_forward_auth", New: func() caddy.Module { return new(Handler) }}
}

func (h *Handler) Provision(caddy.Context) (err error) {
	if h.Dial == "" || h.Method == "" || h.Timeout <= 0 {
		return errors.New("dial, method and timeout are required")
	}
	// The errors of url.Parse quote the URL, whose query may hold a secret.
	if h.target, err = url.Parse(h.URL); err != nil || h.target.Host == "" {
		return errors.New("url is not a valid URL")
	}
	if h.SignInURL != "" {
		if h.signIn, err = url.Parse(h.SignInURL); err != nil {
			return errors.New("sign_in_url is not a valid URL")
		}
	}
	h.CopyHeaders = reserved.Canonical(h.CopyHeaders)
	h.transport, err = h.newTransport()
	return err
}

func (h *Handler) newTransport() (*http.Transport, error) {
	dialer, err := network.NewDialer(h.Deny)
	if err != nil {
		return nil, err
	}
	// A connection attempt outlives the request that began it, so it needs limits of its own.
	dialer.Timeout = time.Duration(h.Timeout)
	config := new(tls.Config)
	if len(h.Roots) > 0 {
		if config.RootCAs, err = certificate.ParseRoots(h.Roots); err != nil {
			return nil, err
		}
	}
	return &http.Transport{
		DialContext: func(ctx context.Context, kind, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, kind, h.Dial)
		},
		TLSClientConfig:        config,
		TLSHandshakeTimeout:    dialer.Timeout,
		DisableCompression:     true,
		MaxResponseHeaderBytes: maxHeaderBytes,
		MaxIdleConnsPerHost:    maxIdle,
		IdleConnTimeout:        idleTime,
	}, nil
}

func (h *Handler) Cleanup() error {
	if h.transport != nil {
		h.transport.CloseIdleConnections()
	}
	return nil
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	if gate.RecheckOf(r) != nil {
		// Asking again could make the service rotate a cookie that the client would never get.
		if !gate.HasPassed(r, h.URL) {
			return gate.Refuse(w, gateName, http.StatusForbidden)
		}
		return next.ServeHTTP(w, r)
	}
	if !httpguts.ValidHostHeader(r.Host) {
		// A wildcard may have matched a name with a slash in it, which the service would read as another URL.
		return gate.Refuse(w, gateName, http.StatusBadRequest)
	}
	visit := visitOf(r)
	answer, err := h.ask(r.Context(), visit)
	switch {
	case err != nil && r.Context().Err() != nil:
		return caddyhttp.Error(telemetry.StatusClientLeft, err)
	case err != nil:
		w.Header().Set(gate.Header, gateName)
		return caddyhttp.Error(http.StatusServiceUnavailable, fmt.Errorf("forward auth at %s: %w", h.target.Host, err))
	case answer.status >= http.StatusMultipleChoices:
		h.refuse(w, r, visit, answer)
		return nil
	}
	h.admit(r, visit, answer)
	return serveWithCookies(w, r, next, answer.header["Set-Cookie"])
}

type answer struct {
	status int
	header http.Header
	body   []byte
}

// ask fails unless the service gives a whole answer in time, with a status from 200 to 499.
func (h *Handler) ask(ctx context.Context, visit *visit) (*answer, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Duration(h.Timeout))
	defer cancel()
	response, err := h.transport.RoundTrip(h.question(ctx, visit))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode < http.StatusOK || response.StatusCode >= http.StatusInternalServerError {
		return nil, fmt.Errorf("the service answered %d", response.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBodyBytes+1))
	if len(body) > maxBodyBytes {
		body = nil
		response.Header.Del("Content-Encoding")
	}
	return &answer{response.StatusCode, response.Header, body}, err
}

func (h *Handler) question(ctx context.Context, visit *visit) *http.Request {
	question := &http.Request{Method: h.Method, URL: h.target, Header: visit.header.Clone()}
	for name, value := range h.Headers {
		spelling.Remove(question.Header, name)
		question.Header.Set(name, value)
	}
	question.Host = question.Header.Get("Host")
	network.WriteQuestionTrail(ctx, question.Header)
	if h.Method == http.MethodPost && question.Header["Idempotency-Key"] == nil {
		// Go sends no such empty header, but repeats the request if the service has just closed the idle connection.
		question.Header["Idempotency-Key"] = nil
	}
	return question.WithContext(ctx)
}

// admit gives the request the service's headers. A header that an earlier gate has copied stays as it is.
func (h *Handler) admit(r *http.Request, visit *visit, answer *answer) {
	names := slices.DeleteFunc(slices.Clone(h.CopyHeaders), visit.hasCopied)
	reserved.Remove(r, names...)
	for _, name := range names {
		if values := answer.header[name]; values != nil {
			r.Header[name] = values
			visit.copied = append(visit.copied, name)
		}
	}
	gate.NotePass(r, h.URL)
	if user := userIn(answer.header); user != "" && !visit.hasUser {
		record.Of(r.Context()).User, visit.hasUser = user, true
	}
}

func userIn(header http.Header) string {
	for _, name := range userHeaders {
		if user := header.Get(name); user != "" {
			return user[:min(len(user), maxUserBytes)]
		}
	}
	return ""
}
