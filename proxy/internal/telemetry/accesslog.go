package telemetry

import (
	"io"
	"net"
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// loggedHeaders is an allow list, because any header may be some application's credential.
var loggedHeaders = [...]string{"User-Agent", "Referer", "Accept", "Content-Type", "X-Forwarded-For", "X-Request-Id"}

// Request is a request as it arrived, before any handler changed it.
type Request struct {
	remote, client, proto, method, host, uri string
	headers                                  headers
	tls                                      zapcore.ObjectMarshaler
}

type headers [len(loggedHeaders)]string

func Snapshot(r *http.Request) *Request {
	request := &Request{remote: r.RemoteAddr, proto: r.Proto, method: r.Method, host: r.Host, uri: r.RequestURI}
	request.client, _ = caddyhttp.GetVar(r.Context(), caddyhttp.ClientIPVarKey).(string)
	for i, name := range loggedHeaders {
		if values := r.Header[name]; len(values) > 0 {
			request.headers[i] = values[0]
		}
	}
	if r.TLS != nil {
		request.tls = (*caddyhttp.LoggableTLSConnState)(r.TLS)
	}
	return request
}

func (r *Request) MarshalLogObject(enc zapcore.ObjectEncoder) error {
	ip, port, _ := net.SplitHostPort(r.remote)
	enc.AddString("remote_ip", ip)
	enc.AddString("remote_port", port)
	enc.AddString("client_ip", r.client)
	enc.AddString("proto", r.proto)
	enc.AddString("method", r.method)
	enc.AddString("host", r.host)
	enc.AddString("uri", redactURI(r.uri))
	if err := enc.AddObject("headers", &r.headers); err != nil || r.tls == nil {
		return err
	}
	return enc.AddObject("tls", r.tls)
}

func (h *headers) MarshalLogObject(enc zapcore.ObjectEncoder) error {
	for i, value := range h {
		if value == "" {
			continue
		}
		if loggedHeaders[i] == "Referer" {
			value = redactReferer(value)
		}
		if err := enc.AddArray(loggedHeaders[i], caddyhttp.LoggableStringArray{value}); err != nil {
			return err
		}
	}
	return nil
}

// challenges is the WWW-Authenticate header, by which CrowdSec recognises a failed Basic sign-in.
// Only its schemes are logged, because a parameter may hold a nonce.
type challenges []string

func (c challenges) MarshalLogObject(enc zapcore.ObjectEncoder) error {
	if len(c) == 0 {
		return nil
	}
	schemes := make(caddyhttp.LoggableStringArray, len(c))
	for i, challenge := range c {
		schemes[i], _, _ = strings.Cut(challenge, " ")
	}
	return enc.AddArray("Www-Authenticate", schemes)
}

// AccessLog writes lines in the shape of Caddy's own access log, so that its parsers can read them.
type AccessLog struct {
	logger *zap.Logger
	lines  *lineBuffer
}

func NewAccessLog(out io.Writer) *AccessLog {
	lines := &lineBuffer{out: out}
	core := zapcore.NewCore(zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig()), lines, zapcore.InfoLevel)
	return &AccessLog{logger: zap.New(core).Named("http.log.access"), lines: lines}
}

func (l *AccessLog) Write(site string, request *Request, outcome Outcome) {
	level := zapcore.InfoLevel
	if outcome.Status >= http.StatusInternalServerError {
		level = zapcore.ErrorLevel
	}
	l.logger.Log(level, "handled request",
		zap.Object("request", request),
		zap.Duration("duration", outcome.Duration),
		zap.Int64("size", outcome.Size),
		zap.Int("status", outcome.Status),
		zap.Object("resp_headers", challenges(outcome.Challenges)),
		zap.String("site", site),
	)
}

func (l *AccessLog) Flush() error { return l.lines.Sync() }
