package origin

import (
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"net/http"
	"strings"
)

// RequestIDHeader carries a request's id to the upstream and back to the client.
const RequestIDHeader = "X-Request-Id"

const maxRequestIDBytes = 128

// RequestID returns the id that a trusted proxy gave the request, or else a new one.
// Any other client could use an id of its choice to pass its requests off as someone else's in the logs.
func RequestID(r *http.Request) string {
	if sent := r.Header[RequestIDHeader]; len(sent) == 1 && IsTrusted(r) && isWellFormedID(sent[0]) {
		return sent[0]
	}
	var random [16]byte
	var text [32]byte
	binary.BigEndian.PutUint64(random[:], rand.Uint64())
	binary.BigEndian.PutUint64(random[8:], rand.Uint64())
	hex.Encode(text[:], random[:])
	return string(text[:])
}

// isWellFormedID admits UUIDs, hex and base64, and nothing that has a meaning in a page or a log line.
func isWellFormedID(id string) bool {
	return id != "" && len(id) <= maxRequestIDBytes && !strings.ContainsFunc(id, func(c rune) bool {
		isAlphanumeric := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
		return !isAlphanumeric && !strings.ContainsRune("-_.:=+/", c)
	})
}
