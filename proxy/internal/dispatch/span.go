package dispatch

import (
	"cmp"
	"net/http"

	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/telemetry"
)

// startSpan leaves x.span nil unless the request is sampled.
func (x *exchange) startSpan(tracer *telemetry.Tracer, r *http.Request) {
	if tracer == nil {
		return
	}
	span := tracer.Start(r.Header, origin.IsTrusted(r))
	network.KeepEndToEnd(r.Header, telemetry.TraceHeaders...)
	if span.IsRecording() {
		x.span = span
	}
}

// targetOf also works for a request that reached no site, and so has no vars.
func targetOf(r *http.Request) telemetry.Target {
	host, port := origin.SplitHost(r.Host)
	scheme := "http"
	if r.TLS != nil {
		scheme = "https"
	}
	return telemetry.Target{Scheme: cmp.Or(origin.Scheme.Of(r), scheme), Host: host, Port: cmp.Or(origin.Port.Of(r), port)}
}
