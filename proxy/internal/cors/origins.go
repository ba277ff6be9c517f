package cors

import (
	"regexp"
	"strings"
)

// serialized matches an origin as a browser sends it, and so not `null`. It captures what stands before and after the host's first label.
var serialized = regexp.MustCompile(`^([A-Za-z][-A-Za-z0-9+.]*://)(?:[-\w]+((?:\.[-\w]+)*(?::\d+)?)|\[[0-9A-Fa-f:]+\](?::\d+)?)$`)

// maxOriginLength is more than a scheme, the longest host name and a port need.
const maxOriginLength = 400

// origins is the set of a Handler's Origins.
type origins map[string]bool

func newOrigins(patterns []string) origins {
	set := make(origins, len(patterns))
	for _, pattern := range patterns {
		set[pattern] = true
	}
	return set
}

// isSelective reports whether the answer depends on the request's origin.
func (o origins) isSelective() bool { return len(o) > 0 && !o["*"] }

// allowed returns the Access-Control-Allow-Origin for a request with these Origin headers, or nothing.
func (o origins) allowed(sent []string) string {
	if o["*"] {
		return "*"
	}
	if len(sent) != 1 || len(sent[0]) > maxOriginLength {
		return ""
	}
	parts := serialized.FindStringSubmatch(sent[0])
	if parts != nil && (o[strings.ToLower(parts[0])] || o[strings.ToLower(parts[1]+"*"+parts[2])]) {
		return sent[0]
	}
	return ""
}
