// Package compression keeps conditional requests working behind Caddy's encode handler.
//
// A compressed answer is another representation, so its strong ETag gets a suffix such as -gzip. The upstream does
// not know that tag. Caddy takes the suffix off only in If-None-Match, and only for the request's own encoding.
package compression

import (
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/encode"
)

// KeepingConditions returns any handler but encode as it is.
func KeepingConditions(handler caddyhttp.MiddlewareHandler) caddyhttp.MiddlewareHandler {
	if encoder, ok := handler.(*encode.Encode); ok {
		return compressor{encoder}
	}
	return handler
}

type compressor struct{ encoder *encode.Encode }

func (c compressor) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	for _, name := range []string{"If-Match", "If"} {
		if lines := r.Header[name]; lines != nil {
			r.Header[name] = withoutSuffixes(lines)
		}
	}
	// Ranges are always of the uncompressed bytes. A client that still accepts the encoding may be resuming the
	// compressed ones, so its tag stays as it is, matches nothing, and gets the whole answer.
	if lines := r.Header["If-Range"]; lines != nil && !slices.Contains(encode.AcceptedEncodings(r, nil), encodingIn(lines[0])) {
		r.Header["If-Range"] = withoutSuffixes(lines)
	}

	tagged := &tagWriter{ResponseWriter: w, request: r, cached: r.Header["If-None-Match"]}
	// The encoder would take off a second suffix.
	delete(r.Header, "If-None-Match")
	return c.encoder.ServeHTTP(tagged, r, caddyhttp.HandlerFunc(func(w http.ResponseWriter, r *http.Request) error {
		if tagged.cached != nil {
			r.Header["If-None-Match"] = withoutSuffixes(tagged.cached)
		}
		return next.ServeHTTP(upstreamWriter{w, tagged}, r)
	}))
}

// upstreamWriter sees an answer before the encoder does.
type upstreamWriter struct {
	http.ResponseWriter
	tagged *tagWriter
}

func (w upstreamWriter) WriteHeader(status int) {
	w.tagged.upstreamTag = w.Header().Get("Etag")
	w.ResponseWriter.WriteHeader(status)
}

func (w upstreamWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// tagWriter sees an answer after the encoder, and gives it a tag that withoutSuffixes turns back into the upstream's.
type tagWriter struct {
	http.ResponseWriter
	request *http.Request
	// cached is the client's If-None-Match.
	cached      []string
	upstreamTag string
}

func (w *tagWriter) WriteHeader(status int) {
	if header := w.Header(); w.upstreamTag != "" && header["Etag"] != nil {
		header["Etag"] = []string{w.tagFor(status, header.Get("Etag"))}
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *tagWriter) tagFor(status int, fromEncoder string) string {
	if status == http.StatusNotModified {
		// A cache uses a 304 only if it names the tag that is stored.
		if encoding, ok := encodingOfCopy(w.cached, w.upstreamTag, encode.AcceptedEncodings(w.request, nil)); ok {
			return withSuffix(w.upstreamTag, encoding)
		}
	}
	if fromEncoder != w.upstreamTag {
		return withSuffix(w.upstreamTag, encodingIn(fromEncoder))
	}
	// An upstream that compresses may use the same suffix. It is repeated, so that one is left for the upstream.
	return withSuffix(w.upstreamTag, encodingIn(w.upstreamTag))
}

func (w *tagWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
