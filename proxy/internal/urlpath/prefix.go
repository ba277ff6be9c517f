package urlpath

import "strings"

// prefix is a path's leading segments, decoded.
type prefix []string

func parsePrefix(text string) prefix {
	var segments prefix
	for segment := range strings.FieldsFuncSeq(text, isSeparator) {
		if name := withoutParams(segment); name != "" {
			segments = append(segments, name)
		}
	}
	return segments
}

// cut returns what follows the prefix in an encoded path, starting with a slash.
func (p prefix) cut(path string, caseSensitive bool) (rest string, ok bool) {
	if len(p) == 0 {
		return path, true
	}
	if rest, ok = p.cutWith(path, nextSegment, caseSensitive); ok || !strings.Contains(path, ";") {
		return rest, ok
	}
	return p.cutWith(path, nextServletSegment, caseSensitive)
}

// splitter takes the first segment off an encoded path.
type splitter func(path string) (segment, rest string)

func hasFinalSlash(decoded string) bool {
	return decoded != "" && isSeparator(rune(decoded[len(decoded)-1]))
}

func (p prefix) cutWith(path string, next splitter, caseSensitive bool) (string, bool) {
	for len(p) > 0 {
		if path == "" {
			return "", false
		}
		var segment string
		segment, path = next(path)
		name := withoutParams(decode(segment))
		if name == "" {
			continue
		}
		if name != p[0] && (caseSensitive || !strings.EqualFold(name, p[0])) {
			return "", false
		}
		p = p[1:]
	}
	return "/" + path, true
}

// nextSegment splits at the first slash or backslash, encoded or not.
func nextSegment(path string) (segment, rest string) {
	for i := range len(path) {
		if isSeparator(rune(path[i])) {
			return path[:i], path[i+1:]
		}
		if path[i] == '%' && i+3 <= len(path) {
			if code := path[i+1 : i+3]; strings.EqualFold(code, "2f") || strings.EqualFold(code, "5c") {
				return path[:i], path[i+3:]
			}
		}
	}
	return path, ""
}

// nextServletSegment lets parameters run to the next real slash, as Java servers do: to them,
// /;a%2Fb/admin is /admin.
func nextServletSegment(path string) (segment, rest string) {
	if segment, rest = nextSegment(path); strings.Contains(segment, ";") {
		segment, rest, _ = strings.Cut(path, "/")
	}
	return segment, rest
}
