package dispatch

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"charon.dev/proxy/internal/address"
	"charon.dev/proxy/internal/gate"
)

func init() { caddy.RegisterModule(Errors{}) }

// Errors turns the errors of later handlers into plain pages, which earlier handlers can still add headers to.
type Errors struct{}

func (Errors) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_errors", New: func() caddy.Module { return new(Errors) }}
}

func (Errors) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	err := next.ServeHTTP(w, r)
	x, ok := r.Context().Value(exchangeKey{}).(*exchange)
	if !ok || gate.RecheckOf(r) != nil {
		return err
	}
	x.conclude(w, r, err)
	return nil
}

// conclude writes an error page to w if the handlers returned an error or answered nothing.
func (x *exchange) conclude(w http.ResponseWriter, r *http.Request, err error) {
	if err == nil {
		// A terminal route that answers nothing ends in Caddy's empty handler, which sets this.
		if x.status == 0 && caddyhttp.GetVar(r.Context(), "unhandled") == true {
			caddyhttp.SetVar(r.Context(), "unhandled", false)
			writeErrorPage(w, http.StatusNotFound)
		}
		return
	}
	status := statusOf(err)
	level := zap.DebugLevel
	if status >= http.StatusInternalServerError {
		level = zap.ErrorLevel
	}
	if entry := x.log.Check(level, "request failed"); entry != nil {
		entry.Write(zap.String("site", x.site.Key), zap.Int("status", status), zap.Error(err))
	}
	if x.status != 0 {
		// The header is already sent. Aborting tells the client that the response is incomplete.
		panic(http.ErrAbortHandler)
	}
	if errors.Is(err, address.ErrNoSet) {
		// A matcher cannot name its gate, and a monitor would take this 403 for the app's.
		w.Header().Set(gate.Header, gate.AccessList)
	}
	writeErrorPage(w, status)
}

func statusOf(err error) int {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return http.StatusRequestEntityTooLarge
	}
	failure, ok := errors.AsType[caddyhttp.HandlerError](err)
	if !ok || failure.StatusCode < http.StatusOK || failure.StatusCode > 999 {
		return http.StatusInternalServerError
	}
	// Caddy misses a timeout that is wrapped, as a dial's is.
	if cause, ok := errors.AsType[net.Error](err); ok && cause.Timeout() && failure.StatusCode == http.StatusBadGateway {
		return http.StatusGatewayTimeout
	}
	return failure.StatusCode
}

func writeErrorPage(w http.ResponseWriter, status int) {
	page := strings.TrimSpace(fmt.Sprintf("%d %s", status, http.StatusText(status))) + "\n"
	header := w.Header()
	header.Del("Content-Encoding")
	header.Set("Content-Type", "text/plain; charset=utf-8")
	header.Set("Content-Length", strconv.Itoa(len(page)))
	header.Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = io.WriteString(w, page)
}
