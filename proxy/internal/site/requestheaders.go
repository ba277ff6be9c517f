package site

import (
	"encoding/json"
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
)

// requestHeaders are the edits that a site makes to every request that it sends upstream.
type requestHeaders struct {
	Set    http.Header `json:"set"`
	Delete []string    `json:"delete"`

	// merged has the results of over, by the JSON of the handler's own headers. Most of a site's handlers have the same.
	merged map[string]*headers.Handler
}

// over returns a handler's own header operations, with the site's in place of those for the same names.
// It copies no header's value, and leaves own as it is, because other sites use it too.
func (h *requestHeaders) over(own *headers.Handler, ownJSON json.RawMessage) *headers.Handler {
	if known := h.merged[string(ownJSON)]; known != nil {
		return known
	}
	var result headers.Handler
	var request headers.HeaderOps
	if own != nil {
		result = *own
	}
	if result.Request != nil {
		request = *result.Request
	}
	result.Request = h.merge(request)
	if h.merged == nil {
		h.merged = map[string]*headers.Handler{}
	}
	h.merged[string(ownJSON)] = &result
	return &result
}

func (h *requestHeaders) merge(own headers.HeaderOps) *headers.HeaderOps {
	merged := own
	merged.Set, merged.Delete = http.Header{}, slices.Clone(h.Delete)
	edited := map[string]bool{}
	for name, values := range h.Set {
		name = http.CanonicalHeaderKey(name)
		merged.Set[name], edited[name] = values, true
	}
	for _, name := range h.Delete {
		edited[http.CanonicalHeaderKey(name)] = true
	}
	// Caddy made these names canonical when it provisioned the handler.
	for name, values := range own.Set {
		if !edited[name] {
			merged.Set[name] = values
		}
	}
	for _, name := range own.Delete {
		if !edited[http.CanonicalHeaderKey(name)] {
			merged.Delete = append(merged.Delete, name)
		}
	}
	return &merged
}
