// Package spelling deals with header names that differ to HTTP and are the same to an app.
// CGI, PHP, Rack and WSGI read X-User and X_User as one variable.
package spelling

import "net/http"

// Remove deletes the headers with these names in any letter case, and with "_" or "." in place of "-".
// Whatever sets a header that an upstream relies on calls it first, also when it has no value to set.
func Remove(header http.Header, names ...string) {
	for sent := range header {
		for _, name := range names {
			if Same(sent, name) {
				delete(header, sent)
			}
		}
	}
}

// Same reports whether some app takes the two names for one.
func Same(a, b string) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range len(a) {
		if fold(a[i]) != fold(b[i]) {
			return false
		}
	}
	return true
}

func fold(c byte) byte {
	switch {
	case c == '_' || c == '.':
		return '-'
	case 'A' <= c && c <= 'Z':
		return c + 'a' - 'A'
	}
	return c
}
