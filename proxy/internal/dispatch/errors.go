package dispatch

import (
	"context"
	"errors"
	"net"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"charon.dev/proxy/internal/address"
	"charon.dev/proxy/internal/errorpage"
	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/site"
	"charon.dev/proxy/internal/telemetry"
)

func init() { caddy.RegisterModule(Errors{}) }

// Errors turns the errors of later handlers into error pages, which earlier handlers can still add headers to.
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
			x.writePage(w, http.StatusNotFound, nil)
		}
		return
	}
	if errors.Is(err, address.ErrNoSet) {
		// A matcher cannot name its gate, and a monitor would take this 403 for the app's.
		w.Header().Set(gate.Header, gate.AccessList)
	}
	x.noteFailure(w.Header(), err)
	status := statusOf(err)
	notice, _ := errors.AsType[*errorpage.Notice](err)
	level := zap.DebugLevel
	if status >= http.StatusInternalServerError && notice == nil && hasCause(err) {
		level = zap.ErrorLevel
	}
	if entry := x.log.Check(level, "request failed"); entry != nil {
		entry.Write(zap.String("site", x.site.Key), zap.String("request_id", x.record.RequestID), zap.Int("status", status), zap.Error(err))
	}
	if x.status != 0 {
		// The header is already sent. Aborting tells the client that the response is incomplete.
		panic(http.ErrAbortHandler)
	}
	x.writePage(w, x.statusForClient(status), notice)
}

// hasCause is false for a bare status, such as the 503 of a route that the operator has closed.
func hasCause(err error) bool {
	failure, ok := errors.AsType[caddyhttp.HandlerError](err)
	return !ok || failure.Err != nil
}

// statusForClient corrects the status that says the client has left. If it was the proxy that ended the request,
// the client is still there to read an answer, unless one has begun already.
func (x *exchange) statusForClient(status int) int {
	if status != telemetry.StatusClientLeft || x.lifetime == nil || x.status != 0 {
		return status
	}
	switch context.Cause(x.lifetime) {
	case site.ErrRemoved, errClosed:
		return http.StatusServiceUnavailable
	case errRefused:
		return http.StatusForbidden
	}
	return status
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

// writeErrorPage answers a request outside its site's routes. Within them, a handler returns an error instead.
func writeErrorPage(x *exchange, status int) { x.writePage(x, status, nil) }

// writePage is the one writer of error pages. w is x, or a writer around it that edits the headers.
func (x *exchange) writePage(w http.ResponseWriter, status int, notice *errorpage.Notice) {
	var own *errorpage.Set
	if x.site != nil && x.site.ErrorPages != "" {
		own = x.tables.ErrorPages(x.site.ErrorPages)
	}
	x.page = errorpage.For(x.asked, errorpage.Problem{Status: status, RequestID: x.record.RequestID, Notice: notice}, own)
	x.page.Write(w, x.asked)
}
