package urlpath

import (
	"errors"
	"net/url"
	"slices"
	"strings"
)

// mostReadingBytes bounds the texts that a site's patterns are tried on for one request.
const mostReadingBytes = 16 << 10

var ErrTooLong = errors.New("the path is too long to be matched as text")

// Readings are the texts that upstreams may read in a path. They must agree with src/model/path-text.ts.
type Readings struct {
	// Usual has the readings of common servers. A rule takes a path only if it matches all of them.
	Usual []string
	// Possible has every reading. A rule's gates guard a path if it matches any of them.
	Possible []string
}

var (
	keepEncodedSlashes = strings.NewReplacer("%2F", "%252F", "%2f", "%252f", "%5C", "%255C", "%5c", "%255c")
	readingSteps       = []func(string) string{withForwardSlashes, withoutAnyParams, withSingleSlashes, withOtherEnding}
)

// ReadAsText fails with ErrTooLong.
func ReadAsText(u *url.URL) (readings Readings, err error) {
	path := encoded(u)
	servlet := withoutAnyParams(path)
	for _, one := range []string{path, servlet} {
		readings.Possible = withNew(withNew(readings.Possible, decode(one)), decode(keepEncodedSlashes.Replace(one)))
	}
	for _, step := range readingSteps {
		size := 0
		for _, reading := range readings.Possible {
			readings.Possible = withNew(readings.Possible, step(reading))
		}
		for _, reading := range readings.Possible {
			size += len(reading)
		}
		if size > mostReadingBytes {
			return Readings{}, ErrTooLong
		}
	}
	readings.Usual = withNew(withNew([]string{withSingleSlashes(decode(path))}, asSegments(path)), asSegments(servlet))
	return readings, nil
}

func withNew(texts []string, text string) []string {
	if slices.Contains(texts, text) {
		return texts
	}
	return append(texts, text)
}

func asSegments(path string) string {
	return withSingleSlashes(withoutAnyParams(withForwardSlashes(decode(path))))
}

func withForwardSlashes(path string) string { return strings.ReplaceAll(path, `\`, "/") }

func withoutAnyParams(path string) string {
	if !strings.Contains(path, ";") {
		return path
	}
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		segments[i] = withoutParams(segment)
	}
	return strings.Join(segments, "/")
}

func withSingleSlashes(path string) string {
	for strings.Contains(path, "//") {
		path = strings.ReplaceAll(path, "//", "/")
	}
	return path
}

func withOtherEnding(path string) string {
	if rest, found := strings.CutSuffix(path, "/"); found {
		return rest
	}
	return path + "/"
}
