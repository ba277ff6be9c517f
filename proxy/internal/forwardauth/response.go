package forwardauth

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/record"
)

// relayedHeaders are those of a refusal that the client gets, besides its cookies.
var relayedHeaders = []string{
	"Location", "Www-Authenticate", "Retry-After", "Content-Type", "Content-Language", "Content-Encoding",
	"Content-Security-Policy", "X-Content-Type-Options", "X-Frame-Options",
}

// refuse gives the client the service's answer, or sends a browser to the sign-in page.
func (h *Handler) refuse(w http.ResponseWriter, r *http.Request, visit *visit, answer *answer) {
	record.Of(r.Context()).Gate = gateName
	header := w.Header()
	header.Set(gate.Header, gateName)
	header.Set("Cache-Control", "no-store")
	addCookies(header, answer.header["Set-Cookie"])
	if answer.status == http.StatusUnauthorized && h.signIn != nil && isNavigation(r) {
		header.Set("Location", withReturnURL(*h.signIn, visit.url))
		if r.Method == http.MethodGet || r.Method == http.MethodHead {
			w.WriteHeader(http.StatusFound)
		} else {
			w.WriteHeader(http.StatusSeeOther)
		}
		return
	}
	for _, name := range relayedHeaders {
		if values := answer.header[name]; values != nil {
			header[name] = values
		}
	}
	w.WriteHeader(answer.status)
	_, _ = w.Write(answer.body)
}

// isNavigation is true for a page that a person is opening. A script cannot sign in, and is better served by the 401.
func isNavigation(r *http.Request) bool {
	if origin.Upgrade.Of(r) == "true" {
		return false
	}
	if mode := r.Header.Get("Sec-Fetch-Mode"); mode != "" {
		return mode == "navigate"
	}
	accept := r.Header.Get("Accept")
	if r.Header["X-Requested-With"] != nil {
		return false
	}
	isRead := r.Method == http.MethodGet || r.Method == http.MethodHead
	return strings.Contains(accept, "html") || isRead && !strings.Contains(accept, "json") && !strings.Contains(accept, "event-stream")
}

// withReturnURL adds the parameter rd, unless the sign-in URL has one.
func withReturnURL(signIn url.URL, returnURL string) string {
	if !signIn.Query().Has("rd") {
		signIn.RawQuery = strings.TrimPrefix(signIn.RawQuery+"&rd="+url.QueryEscape(returnURL), "&")
	}
	return signIn.String()
}

func addCookies(header http.Header, cookies []string) {
	for _, cookie := range cookies {
		header.Add("Set-Cookie", cookie)
	}
}

// serveWithCookies runs next, and adds the service's cookies to whatever answer the client then gets.
func serveWithCookies(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler, cookies []string) error {
	if len(cookies) == 0 {
		return next.ServeHTTP(w, r)
	}
	writer := &cookieWriter{w, cookies}
	err := next.ServeHTTP(writer, r)
	// An error page is written further out.
	writer.deliver()
	return err
}

// cookieWriter waits for the final header, because reverse_proxy clears the header after an interim response.
type cookieWriter struct {
	http.ResponseWriter
	pending []string
}

func (c *cookieWriter) deliver() {
	if c.pending != nil {
		addCookies(c.Header(), c.pending)
		// The upstream knows nothing of the cookies, and may have let shared caches store its answer.
		c.Header().Add("Cache-Control", "private")
		c.pending = nil
	}
}

func (c *cookieWriter) WriteHeader(status int) {
	if status >= http.StatusOK || status == http.StatusSwitchingProtocols {
		c.deliver()
	}
	c.ResponseWriter.WriteHeader(status)
}

func (c *cookieWriter) Write(body []byte) (int, error) {
	c.deliver()
	return c.ResponseWriter.Write(body)
}

// Unwrap lets http.ResponseController flush and hijack.
func (c *cookieWriter) Unwrap() http.ResponseWriter { return c.ResponseWriter }
