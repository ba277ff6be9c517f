package dispatch

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/entrypoint"
	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/site"
	"charon.dev/proxy/internal/telemetry"
)

// whyNoSite names the entry points that were searched, since the host may well be served at another.
func whyNoSite(entryPoint string, trail network.Trail) string {
	searched := entrypoint.Start(entryPoint)
	if trail.ThroughTenant {
		searched = trail.Route.Then(entryPoint)
	}
	switch {
	case searched == "":
		return "no host has this name"
	case string(searched) == entryPoint:
		return "no host has this name at the entry point " + entryPoint
	}
	return "no host has this name at all the entry points that the request has come through: " + string(searched)
}

// noteFailure records why the handlers gave up. It runs before the error page is written, while the host's
// header edits have not yet touched the gate's name.
func (x *exchange) noteFailure(header http.Header, err error) {
	if x.record.Gate == "" && x.record.Upstream == "" {
		x.record.Gate = header.Get(gate.Header)
	}
	if x.record.Cause == "" {
		x.record.Cause = x.causeOf(err)
	}
}

func (x *exchange) causeOf(err error) string {
	// Caddy's wrapper adds only a random id and a source position.
	failure, isWrapped := errors.AsType[caddyhttp.HandlerError](err)
	if isWrapped {
		err = failure.Err
	}
	switch {
	case errors.Is(err, io.EOF) && x.record.Upstream != "":
		return "the upstream closed the connection without an answer"
	case err != nil:
		return err.Error()
	case x.record.Gate != "":
		return ""
	// What is left is a bare status from the site's routes.
	case failure.StatusCode == http.StatusServiceUnavailable:
		return "the route is closed; the host's status says why"
	case failure.StatusCode == http.StatusForbidden && origin.Upgrade.Of(x.asked) == "true":
		return "the host allows no WebSocket or other tunnel"
	}
	return ""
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
