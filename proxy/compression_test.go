package main

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"
)

func compressing() object {
	return object{"handler": "encode", "encodings": object{"zstd": object{}, "gzip": object{}}, "prefer": []string{"zstd", "gzip"}}
}

var compressible = strings.Repeat("text ", 1000)

// startCompressed serves a document with the ETag that the request's X-Tag names, and judges conditions as Go does.
func startCompressed(t *testing.T) *proxy {
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", compressing(), forward(serving(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Etag", r.Header.Get("X-Tag"))
		w.Header().Set("Seen", r.Header.Get("If")+r.Header.Get("If-Match"))
		http.ServeContent(w, r, "a.txt", time.Time{}, strings.NewReader(compressible))
	}))))
	return p
}

func TestConditionsHoldForEveryTagThatCompressionGivesOut(t *testing.T) {
	t.Parallel()
	p := startCompressed(t)
	encodings := []string{"gzip", "zstd", "identity"}
	// An upstream that compresses by itself may have tags with the same suffix.
	for _, own := range []string{`"v1"`, `"v1-gzip"`, `"v1--zstd"`, `W/"v1"`, `W/"v1-gzip"`} {
		for _, encoding := range encodings {
			first := p.get("a.test", "/", "X-Tag: "+own, "Accept-Encoding: "+encoding)
			equal(t, first.Header.Get("Content-Encoding"), strings.TrimPrefix(encoding, "identity"))
			tag := first.Header.Get("Etag")
			for _, later := range encodings {
				statusFor := func(current, condition string) string {
					answer := p.exchange("127.0.0.1", "PUT"+head("a.test", "/", "X-Tag: "+current, "Accept-Encoding: "+later, condition)[3:])
					return fmt.Sprint(answer.StatusCode)
				}
				matching := "200"
				if strings.HasPrefix(own, "W/") {
					matching = "412"
				}
				got := []string{
					statusFor(own, "If-Match: "+tag), statusFor(own, `If-Match: "a-gzip", `+tag+`, "b"`), statusFor(`"v2"`, "If-Match: "+tag),
					statusFor(own, "If-None-Match: "+tag), statusFor(`"v2"`, "If-None-Match: "+tag),
				}
				if want := []string{matching, matching, "412", "412", "200"}; fmt.Sprint(got) != fmt.Sprint(want) {
					t.Errorf("%s, given out as %s and asked for with %s: got %v, want %v", own, tag, later, got, want)
				}
			}
			for _, cached := range []string{tag, `"other", W/` + strings.TrimPrefix(tag, "W/")} {
				again := p.get("a.test", "/", "X-Tag: "+own, "Accept-Encoding: gzip, zstd", "If-None-Match: "+cached)
				equal(t, fmt.Sprint(again.StatusCode, again.Header["Etag"]), fmt.Sprint(304, []string{tag}))
			}
		}
	}
}

func TestA304NamesACopyThatTheClientCanRead(t *testing.T) {
	t.Parallel()
	p := startCompressed(t)
	for accepted, want := range map[string]string{"identity": `"v1"`, "gzip": `"v1-gzip"`, "br, zstd": `"v1-zstd"`} {
		answer := p.get("a.test", "/", `X-Tag: "v1"`, "Accept-Encoding: "+accepted, `If-None-Match: "v1-zstd", "v1-gzip", "v1"`)
		equal(t, fmt.Sprint(answer.StatusCode, answer.Header["Etag"]), fmt.Sprint(304, []string{want}))
	}
}

func TestARangeIsServedUnlessItCouldBeOfCompressedBytes(t *testing.T) {
	t.Parallel()
	p := startCompressed(t)
	for _, test := range []struct {
		tag, accepted string
		want          int
	}{{`"v1-gzip"`, "identity", 206}, {`"v1"`, "gzip", 206}, {`"v1-gzip"`, "gzip", 200}, {`"v0-gzip"`, "identity", 200}} {
		answer := p.get("a.test", "/", `X-Tag: "v1"`, "Range: bytes=5-8", "If-Range: "+test.tag, "Accept-Encoding: "+test.accepted)
		equal(t, answer.StatusCode, test.want)
		equal(t, answer.body == "text", test.want == 206)
	}
}

func TestWebDAVsIfAndUnquotedTagsReachTheUpstreamAsItGaveThem(t *testing.T) {
	t.Parallel()
	p := startCompressed(t)
	const condition = `</a-gzip> (<urn:uuid:1> ["v1%s"]) (Not [W/"v0%s"])`
	equal(t, p.get("a.test", "/", "If: "+fmt.Sprintf(condition, "-gzip", "-zstd")).Header.Get("Seen"), fmt.Sprintf(condition, "", ""))
	unquoted := p.get("a.test", "/", "X-Tag: v1", "Accept-Encoding: gzip").Header.Get("Etag")
	equal(t, unquoted, "v1-gzip")
	equal(t, p.get("a.test", "/", "If-Match: "+unquoted).Header.Get("Seen"), "v1")
}
