package errorpage

import (
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// Notice is the cause of a refusal whose text is meant for the visitor. No other error's text reaches a page.
type Notice struct {
	isMaintenance bool
	message       string
	// plainText is the whole body for a client that does not ask for HTML. If it is empty, that is the status line.
	plainText string
}

// Error is what the access log gives as the cause.
func (n *Notice) Error() string {
	if n.isMaintenance {
		return "the host is in maintenance"
	}
	return "the operator refused the request"
}

func (n *Notice) text() string {
	if n == nil {
		return ""
	}
	return n.message
}

// Maintenance returns the error that becomes the maintenance page. The message may be empty.
func Maintenance(message string) error {
	notice := &Notice{isMaintenance: true, message: strings.TrimSpace(message)}
	if notice.message != "" {
		notice.plainText = statusLine(http.StatusServiceUnavailable) + "\n" + notice.message + "\n"
	}
	return caddyhttp.HandlerError{StatusCode: http.StatusServiceUnavailable, Err: notice}
}

// Relay returns the error that shows a refusal which the operator has worded, in plain text.
func Relay(status int, text string) error {
	return caddyhttp.HandlerError{StatusCode: status, Err: &Notice{message: strings.TrimSpace(text), plainText: text}}
}
