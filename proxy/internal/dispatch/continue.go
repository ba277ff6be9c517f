package dispatch

import (
	"io"
	"net/http"

	"golang.org/x/net/http/httpguts"
)

// A client that sends `Expect: 100-continue` gets one 100, when the proxy first wants the body. Go's servers for
// HTTP/1.1 and 2 send it at the first read, so an upstream's own is never passed on.

// relaysInterim reports whether an upstream's 1xx answer goes on to the client. HTTP/1.0 has no such answers.
func (x *exchange) relaysInterim(status int) bool { return status != http.StatusContinue && !x.http10 }

// oweContinue does for HTTP/3 what its server does not.
func (x *exchange) oweContinue(r *http.Request) {
	if r.ProtoMajor == 3 && httpguts.HeaderValuesContainsToken(r.Header["Expect"], "100-continue") {
		x.owesContinue = true
		r.Body = continuingBody{r.Body, x}
	}
}

// sendContinue must also be called before the request is forwarded. The body is then read by another goroutine,
// which may not touch the response.
func (x *exchange) sendContinue() {
	if x.owesContinue {
		x.owesContinue = false
		x.ResponseWriter.WriteHeader(http.StatusContinue)
	}
}

type continuingBody struct {
	io.ReadCloser
	exchange *exchange
}

func (b continuingBody) Read(p []byte) (int, error) {
	b.exchange.sendContinue()
	return b.ReadCloser.Read(p)
}
