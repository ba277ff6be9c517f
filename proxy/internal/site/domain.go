package site

import "strings"

// Normalize returns a domain as it is looked up: in lower case, without a final dot.
func Normalize(domain string) string {
	return strings.ToLower(strings.TrimSuffix(domain, "."))
}

// Wildcard returns the one-label wildcard that covers a domain, or "" if there is none.
func Wildcard(domain string) string {
	if dot := strings.IndexByte(domain, '.'); dot > 0 {
		return "*" + domain[dot:]
	}
	return ""
}
