package telemetry

import (
	"slices"
	"strconv"
	"strings"
)

var (
	// A parameter is a credential if its name contains one of these words.
	credentialWords = []string{
		"token", "secret", "pass", "pwd", "key", "auth", "sig", "session", "sessid", "credential",
		"jwt", "code", "ticket", "saml", "assertion", "bearer", "cookie", "csrf", "xsrf", "nonce", "hmac",
	}
	// These must be the whole name, because they are short or common in other words.
	credentialNames = []string{"state", "sid", "otp", "totp", "pin", "pw"}
)

// redactURI hides the values that look like credentials and keeps the rest as it was sent, because
// intrusion detection reads it.
func redactURI(uri string) string {
	path, query, hasQuery := strings.Cut(uri, "?")
	path = withoutUserinfo(path)
	if before, params, ok := strings.Cut(path, ";"); ok {
		path = before + ";" + redactPairs(params, ";")
	}
	if !hasQuery {
		return path
	}
	return path + "?" + redactPairs(query, "&")
}

func redactPairs(text, separator string) string {
	pairs := strings.Split(text, separator)
	for i, pair := range pairs {
		if name, value, ok := strings.Cut(pair, "="); ok && (isCredential(fold(name)) || nestsCredential(fold(value))) {
			pairs[i] = name + "=REDACTED"
		}
	}
	return strings.Join(pairs, separator)
}

// nestsCredential catches a value with parameters of its own, such as a URL to return to.
func nestsCredential(value string) bool {
	for pair := range strings.FieldsFuncSeq(value, func(c rune) bool { return strings.ContainsRune("?&;#", c) }) {
		if name, _, ok := strings.Cut(pair, "="); ok && isCredential(name) {
			return true
		}
	}
	return false
}

func isCredential(name string) bool {
	return slices.Contains(credentialNames, name) ||
		slices.ContainsFunc(credentialWords, func(word string) bool { return strings.Contains(name, word) })
}

// fold decodes and lowers text. Like most apps, it reads on past a malformed escape.
func fold(text string) string {
	if !strings.Contains(text, "%") {
		return strings.ToLower(text)
	}
	decoded := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '%' && i+3 <= len(text) {
			if code, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				c, i = byte(code), i+2
			}
		}
		decoded = append(decoded, c)
	}
	return strings.ToLower(string(decoded))
}

func redactReferer(referer string) string {
	if end := strings.IndexAny(referer, "?#;"); end >= 0 {
		referer = referer[:end]
	}
	return withoutUserinfo(referer)
}

// withoutUserinfo removes a user name and password. The URI must have no query, because that may hold an @ too.
func withoutUserinfo(uri string) string {
	if strings.HasPrefix(uri, "/") {
		return uri
	}
	scheme, rest, _ := strings.Cut(uri, "://")
	authority, _, _ := strings.Cut(rest, "/")
	if at := strings.LastIndexByte(authority, '@'); at >= 0 {
		return scheme + "://" + rest[at+1:]
	}
	return uri
}
