package errorpage

import (
	"mime"
	"net/http"
	"strconv"
	"strings"
)

// asksForHTML reports whether Accept names text/html, and ranks plain text no higher. A wildcard alone is not asking,
// since curl and most libraries send one. A gRPC client reads only the status, whatever its Accept says.
func asksForHTML(header http.Header) bool {
	if strings.HasPrefix(strings.ToLower(header.Get("Content-Type")), "application/grpc") {
		return false
	}
	accept := strings.ToLower(strings.Join(header["Accept"], ","))
	html, _ := weightOf("text/html", accept)
	if html == 0 {
		return false
	}
	// The most specific range that covers a type gives its weight (RFC 9110, section 12.5.1).
	for _, mediaRange := range []string{"text/plain", "text/*", "*/*"} {
		if plain, named := weightOf(mediaRange, accept); named {
			return html >= plain
		}
	}
	return true
}

// weightOf returns the q of the first well-formed entry for exactly this media range.
func weightOf(mediaRange, accept string) (weight float64, named bool) {
	for entry := range strings.SplitSeq(accept, ",") {
		if name, _, _ := strings.Cut(entry, ";"); strings.TrimSpace(name) != mediaRange {
			continue
		}
		_, parameters, err := mime.ParseMediaType(entry)
		if err != nil {
			continue
		}
		q, weighted := parameters["q"]
		if !weighted {
			return 1, true
		}
		if weight, err := strconv.ParseFloat(q, 64); err == nil && weight >= 0 && weight <= 1 {
			return weight, true
		}
	}
	return 0, false
}
