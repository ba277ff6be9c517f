package dispatch

import (
	"errors"
	"net/http"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/gate"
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
