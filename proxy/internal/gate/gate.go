// Package gate has what all handlers that refuse requests have in common, and the matcher for a break-glass.
package gate

import (
	"net/http"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

const (
	// Header names the gate that refused a request.
	Header     = "Charon-Gate"
	AccessList = "AccessList"
)

// Refuse names the gate, so that a monitor knows the answer is not the app's. The error becomes a plain page.
func Refuse(w http.ResponseWriter, name string, status int) error {
	w.Header().Set(Header, name)
	return caddyhttp.HandlerError{StatusCode: status}
}
