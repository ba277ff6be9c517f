package waf

import (
	"io"
	"net/http"
	"strings"
	"testing"
)

func FuzzAPeekLeavesTheBodyWhole(f *testing.F) {
	f.Add("application/json; charset=utf-8", `{"a":1}`, uint8(1), true)
	f.Add("Multipart/Form-Data,x", strings.Repeat("a", 1000), uint8(200), false)
	f.Add("application/grpc+json", "{}", uint8(1), false)
	f.Fuzz(func(t *testing.T, contentType, part string, times uint8, sized bool) {
		sent := strings.Repeat(part, int(times))
		r := &http.Request{Header: http.Header{"Content-Type": {contentType}}, Body: io.NopCloser(strings.NewReader(sent)), ContentLength: -1}
		if sized {
			r.ContentLength = int64(len(sent))
		}
		peeked, err := peekBody(r)
		if passed, _ := io.ReadAll(r.Body); err != nil || string(passed) != sent {
			t.Fatalf("%d of %d bytes pass; error: %v", len(passed), len(sent), err)
		}
		if peeked.parser != "" && string(peeked.start) != sent[:min(len(sent), inspectedBytes)] {
			t.Errorf("%d of %d bytes are inspected", len(peeked.start), len(sent))
		}
		if !sized && strings.HasPrefix(contentType, "application/grpc") && peeked.start != nil {
			t.Error("it waited for a stream")
		}
	})
}
