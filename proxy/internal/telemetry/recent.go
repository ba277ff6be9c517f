package telemetry

import (
	"strings"
	"sync"
	"time"
)

const (
	recentEntries = 1000
	maxFieldBytes = 2048
)

// Entry is one request, as the dashboard shows it.
type Entry struct {
	At         int64   `json:"at"`
	Site       string  `json:"site"`
	Client     string  `json:"client"`
	Method     string  `json:"method"`
	Host       string  `json:"host"`
	URI        string  `json:"uri"`
	Status     int     `json:"status"`
	DurationMs float64 `json:"durationMs"`
	Size       int64   `json:"size"`

	RequestID      string  `json:"requestId,omitempty"`
	ResponseID     string  `json:"responseId,omitempty"`
	TraceID        string  `json:"traceId,omitempty"`
	User           string  `json:"user,omitempty"`
	Gate           string  `json:"gate,omitempty"`
	WAFRules       []int   `json:"wafRules,omitempty"`
	Upstream       string  `json:"upstream,omitempty"`
	UpstreamStatus int     `json:"upstreamStatus,omitempty"`
	UpstreamMs     float64 `json:"upstreamMs,omitempty"`
	Retries        int     `json:"retries,omitempty"`
	Error          string  `json:"error,omitempty"`
}

// Recent holds the last requests. Most are never read, so they are redacted only when they are.
type Recent struct {
	mu    sync.Mutex
	ring  [recentEntries]Entry
	added uint64
}

func (r *Recent) Add(site string, request *Request, outcome Outcome) {
	uri := request.uri
	if len(uri) > maxFieldBytes {
		// Redact before shortening, because the part that shows a value to be a credential may be cut off.
		uri = redactURI(uri)
	}
	entry := Entry{
		Site: site, Client: request.client, Method: clip(request.method), Host: clip(request.host), URI: clip(uri),
		Status: outcome.Status, DurationMs: milliseconds(outcome.Duration), Size: outcome.Size,
		RequestID: outcome.RequestID, ResponseID: clip(outcome.ResponseID), TraceID: outcome.TraceID,
		User: clip(outcome.User), Gate: clip(outcome.Gate), WAFRules: outcome.WAFRules,
		Upstream: outcome.Upstream, UpstreamStatus: outcome.UpstreamStatus, UpstreamMs: milliseconds(outcome.UpstreamTime),
		Retries: outcome.Retries, Error: clip(outcome.Cause),
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	entry.At = time.Now().UnixMilli()
	r.ring[r.added%recentEntries] = entry
	r.added++
}

// Entries lists the oldest first.
func (r *Recent) Entries() []Entry {
	entries := make([]Entry, 0, recentEntries)
	r.mu.Lock()
	for i := r.added - min(r.added, recentEntries); i < r.added; i++ {
		entries = append(entries, r.ring[i%recentEntries])
	}
	r.mu.Unlock()
	for i := range entries {
		entries[i].URI = redactURI(entries[i].URI)
	}
	return entries
}

func milliseconds(duration time.Duration) float64 { return float64(duration.Microseconds()) / 1000 }

// clip shortens a field and copies it, because even a short one may keep a long request line in memory.
func clip(text string) string { return strings.Clone(text[:min(len(text), maxFieldBytes)]) }
