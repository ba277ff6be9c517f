package dispatch

import (
	"net/http"

	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/origin"
)

// identify puts the id on the request and the answer before any route runs, so that a host's header edits can
// replace or remove it like any other header.
func (x *exchange) identify(r *http.Request) {
	id := origin.RequestID(r)
	x.record.RequestID = id
	r.Header[origin.RequestIDHeader] = []string{id}
	network.KeepEndToEnd(r.Header, origin.RequestIDHeader)
	x.Header()[origin.RequestIDHeader] = []string{id}
}

// keepOneID leaves the last id in an answer. That is the upstream's if it sent one, which its own clients may rely on.
func keepOneID(header http.Header) {
	if ids := header[origin.RequestIDHeader]; len(ids) > 1 {
		header[origin.RequestIDHeader] = ids[len(ids)-1:]
	}
}

// responseID returns the id that the client got if it is not the proxy's, so that the log can be searched for either.
func (x *exchange) responseID() string {
	if ids := x.Header()[origin.RequestIDHeader]; len(ids) > 0 && ids[0] != x.record.RequestID {
		return ids[0]
	}
	return ""
}
