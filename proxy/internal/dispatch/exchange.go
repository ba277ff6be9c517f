package dispatch

import (
	"context"
	"net/http"
	"time"

	"go.opentelemetry.io/otel/trace"
	"go.uber.org/zap"

	"charon.dev/proxy/internal/errorpage"
	"charon.dev/proxy/internal/record"
	"charon.dev/proxy/internal/site"
	"charon.dev/proxy/internal/state"
	"charon.dev/proxy/internal/telemetry"
)

type exchangeKey struct{}

// exchange is one request's response writer, and what is known about the request so far.
type exchange struct {
	http.ResponseWriter

	log      *zap.Logger
	started  time.Time
	request  *telemetry.Request
	record   record.Record
	site     *site.Site
	lifetime context.Context
	span     trace.Span

	http1, http10, expectsContinue, owesContinue bool
	// isComplete stays false if a handler panics.
	isComplete bool

	// tables and asked, the request as it arrived, decide on the error page. page is nil unless the answer is one.
	tables *state.State
	asked  *http.Request
	page   *errorpage.Page

	// status is 0 until the final header is written.
	status int
	size   int64
}

func (x *exchange) WriteHeader(status int) {
	isInterim := status < http.StatusOK && status != http.StatusSwitchingProtocols
	if isInterim && !x.relaysInterim(status) {
		return
	}
	if corrected := x.statusForClient(status); corrected != status {
		writeErrorPage(x, corrected)
		return
	}
	if x.page != nil {
		x.page.FinishHeader(x.Header())
	}
	if x.http1 && (status == http.StatusRequestEntityTooLarge || x.expectsContinue && status >= http.StatusMultipleChoices) {
		// To reuse the connection, Go would hold the answer back until a body arrives that may never be sent.
		x.Header().Set("Connection", "close")
	}
	if x.status == 0 && !isInterim {
		x.status = status
	}
	keepOneID(x.Header())
	x.ResponseWriter.WriteHeader(status)
}

func (x *exchange) Write(body []byte) (int, error) {
	if x.status == 0 {
		x.status = http.StatusOK
	}
	n, err := x.ResponseWriter.Write(body)
	x.size += int64(n)
	return n, err
}

// Unwrap lets http.ResponseController flush and hijack.
func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }
