package network

import (
	"net/http"
	"time"

	"charon.dev/proxy/internal/record"
)

// Recorded notes each attempt of a reverse_proxy handler in the request's record.
type Recorded struct{ http.RoundTripper }

func (t Recorded) RoundTrip(r *http.Request) (*http.Response, error) {
	note := record.Of(r.Context())
	if note.Upstream != "" {
		note.Retries++
	}
	started := time.Now()
	answer, err := t.RoundTripper.RoundTrip(r)
	note.Upstream, note.UpstreamStatus = r.URL.Host, 0
	note.UpstreamTime += time.Since(started)
	if err == nil {
		note.UpstreamStatus = answer.StatusCode
	}
	return answer, err
}
