package waf

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"strings"
)

// inspectedBytes bounds the memory and the time that one request takes. The rest streams past.
const inspectedBytes = 128 << 10

// body is the start of a request's body, and the name of Coraza's parser for it.
type body struct {
	start  []byte
	parser string
}

// peekBody reads the start of the body and puts it back for the upstream. It reads nothing if the body may be a stream.
func peekBody(r *http.Request) (body, error) {
	parser := parserFor(r.Header.Get("Content-Type"))
	// Many apps read JSON whatever its declared type.
	mayBeJSON := r.ContentLength > 0 && r.ContentLength < inspectedBytes
	if r.ContentLength == 0 || r.Method == http.MethodConnect || parser == "" && !mayBeJSON {
		return body{}, nil
	}
	start, err := io.ReadAll(io.LimitReader(r.Body, inspectedBytes))
	if err != nil {
		return body{}, err
	}
	r.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(start), r.Body), r.Body}
	if parser != "" {
		return body{start, parser}, nil
	}
	if json.Valid(start) {
		return body{start, "JSON"}, nil
	}
	return body{}, nil
}

func parserFor(contentType string) string {
	kind := strings.ToLower(contentType)
	if end := strings.IndexAny(kind, ";, \t"); end >= 0 {
		kind = kind[:end]
	}
	switch {
	case strings.HasPrefix(kind, "application/grpc"), strings.HasPrefix(kind, "application/connect+"):
		return ""
	case kind == "application/x-www-form-urlencoded":
		return "URLENCODED"
	case kind == "multipart/form-data":
		return "MULTIPART"
	case strings.HasSuffix(kind, "/json"), strings.HasSuffix(kind, "+json"):
		return "JSON"
	case strings.HasSuffix(kind, "/xml"), kind == "application/soap+xml":
		return "XML"
	}
	return ""
}

// excusesParser reports whether a failure to parse is not the client's fault: the body was cut
// here, or it is sound JSON that outgrows Coraza's budget for keys.
func (b body) excusesParser() bool {
	return len(b.start) == inspectedBytes || b.parser == "JSON" && json.Valid(b.start)
}
