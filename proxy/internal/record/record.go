// Package record collects what the handlers learn about one request, for its log line, its span and its error page.
package record

import (
	"context"
	"time"
)

// Record is written only by the goroutine that serves the request.
type Record struct {
	// RequestID is sent to the upstream and back to the client.
	RequestID string
	// User is who signed in, or gave a password or a client certificate.
	User string
	// Gate is the gate that refused the request.
	Gate string
	// WAFRules are the ids of the rules that made the WAF refuse the request, or would have in Detect mode.
	WAFRules []int
	// Cause says why the proxy answered in the upstream's place, or cut its answer off. It must hold no credential.
	Cause string

	// Upstream is the address of the last attempt.
	Upstream string
	// UpstreamStatus is 0 if the upstream gave no answer.
	UpstreamStatus int
	// UpstreamTime runs from the first attempt until the last one's response header, or its failure.
	UpstreamTime time.Duration
	// Retries counts the attempts after the first.
	Retries int
}

type key struct{}

// With makes record that of the requests with the returned context.
func With(ctx context.Context, record *Record) context.Context {
	return context.WithValue(ctx, key{}, record)
}

// Of returns a record that nobody reads if the context has none, so callers need not check.
func Of(ctx context.Context) *Record {
	if record, ok := ctx.Value(key{}).(*Record); ok {
		return record
	}
	return new(Record)
}
