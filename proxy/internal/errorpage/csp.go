package errorpage

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strings"
)

var builtInStyleOnly = func() string {
	digest := sha256.Sum256([]byte(style))
	return "style-src 'sha256-" + base64.StdEncoding.EncodeToString(digest[:]) + "'"
}()

// allowOnlyBuiltInStyle makes each Content-Security-Policy admit the built-in page's style and no other.
// Its other directives, such as frame-ancestors, stay in force.
func allowOnlyBuiltInStyle(header http.Header) {
	for _, name := range []string{"Content-Security-Policy", "Content-Security-Policy-Report-Only"} {
		var policies []string
		for _, value := range header[name] {
			// One header may list several policies, and a browser enforces each.
			for policy := range strings.SplitSeq(value, ",") {
				policies = append(policies, withBuiltInStyle(policy))
			}
		}
		if policies != nil {
			header[name] = policies
		}
	}
}

func withBuiltInStyle(policy string) string {
	var kept []string
	for directive := range strings.SplitSeq(policy, ";") {
		words := strings.Fields(strings.ToLower(directive))
		if len(words) > 0 && words[0] != "style-src" && words[0] != "style-src-elem" {
			kept = append(kept, strings.TrimSpace(directive))
		}
	}
	return strings.Join(append(kept, builtInStyleOnly), "; ")
}
