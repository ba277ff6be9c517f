package compression

import (
	"regexp"
	"strings"
)

// suffix matches the end of a tag, for each encoding that the operator offers. Some apps do not quote their tags.
var suffix = regexp.MustCompile(`-(?:gzip|zstd)("|$)`)

// withoutSuffixes takes one suffix off each tag in a header, be it a list, a single tag or WebDAV's If.
func withoutSuffixes(lines []string) []string {
	plain := make([]string, len(lines))
	for i, line := range lines {
		plain[i] = suffix.ReplaceAllString(line, "$1")
	}
	return plain
}

// encodingIn returns the encoding that a tag's suffix names, or "".
func encodingIn(tag string) string {
	switch bare := strings.TrimSuffix(tag, `"`); {
	case strings.HasSuffix(bare, "-gzip"):
		return "gzip"
	case strings.HasSuffix(bare, "-zstd"):
		return "zstd"
	}
	return ""
}

func withSuffix(tag, encoding string) string {
	if encoding == "" {
		return tag
	}
	bare := strings.TrimSuffix(tag, `"`)
	return bare + "-" + encoding + tag[len(bare):]
}

// encodingOfCopy looks in an If-None-Match for the upstream's tag with one of the accepted encodings, or with none.
func encodingOfCopy(cached []string, upstreamTag string, accepted []string) (encoding string, ok bool) {
	// If-None-Match compares weakly, and a CDN in front may have weakened the tag.
	strong, list := strings.TrimPrefix(upstreamTag, "W/"), strings.Join(cached, ",")
	for _, encoding := range append(accepted, "") {
		if strings.Contains(list, withSuffix(strong, encoding)) {
			return encoding, true
		}
	}
	return "", false
}
