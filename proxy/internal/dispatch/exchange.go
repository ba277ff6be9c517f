package dispatch

import (
	"context"
	"net/http"
	"time"

	"go.uber.org/zap"

	"charon.dev/proxy/internal/record"
	"charon.dev/proxy/internal/site"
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

	http1, expectsContinue bool

	// status is 0 until the final header is written.
	status int
	size   int64
}

func (x *exchange) WriteHeader(status int) {
	if status == telemetry.StatusClientLeft && x.lifetime != nil {
		// If it was the proxy that ended the request, the client is still there to read an answer.
		switch context.Cause(x.lifetime) {
		case site.ErrRemoved, errClosed:
			status = http.StatusServiceUnavailable
		case errRefused:
			status = http.StatusForbidden
		}
	}
	if x.http1 && (status == http.StatusRequestEntityTooLarge || x.expectsContinue && status >= http.StatusMultipleChoices) {
		// To reuse the connection, Go would hold the answer back until a body arrives that may never be sent.
		x.Header().Set("Connection", "close")
	}
	if x.status == 0 && (status >= http.StatusOK || status == http.StatusSwitchingProtocols) {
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
