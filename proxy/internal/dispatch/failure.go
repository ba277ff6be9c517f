package dispatch

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/site"
	"charon.dev/proxy/internal/telemetry"
)

// noteFailure records why the handlers gave up. It runs before the error page is written, while the host's
// header edits have not yet touched the gate's name.
func (x *exchange) noteFailure(header http.Header, err error) {
	if x.record.Gate == "" && x.record.Upstream == "" {
		x.record.Gate = header.Get(gate.Header)
	}
	// Caddy's wrapper adds only a random id and a source position.
	if failure, ok := errors.AsType[caddyhttp.HandlerError](err); ok {
		err = failure.Err
	}
	if err != nil && x.record.Cause == "" {
		x.record.Cause = err.Error()
	}
}

// noteEnd adds to the record what no handler reports as an error.
func (x *exchange) noteEnd(r *http.Request) {
	if x.record.Gate == "" && x.record.Upstream == "" && x.status >= http.StatusMultipleChoices {
		// A gate that writes its own answer returns no error.
		x.record.Gate = x.Header().Get(gate.Header)
	}
	if x.lifetime != nil {
		switch cause := context.Cause(x.lifetime); cause {
		case site.ErrRemoved, errClosed, errRefused:
			x.record.Cause = strings.TrimSuffix(cause.Error(), ": "+context.Canceled.Error())
			return
		}
	}
	switch {
	case x.status == telemetry.StatusClientLeft && x.record.UpstreamStatus != x.status, !x.isComplete && r.Context().Err() != nil:
		x.record.Cause = "the client left"
	case !x.isComplete && x.record.Cause == "":
		x.record.Cause = "the answer broke off before its end"
	}
}
