package telemetry

import (
	"io"
	"net"
	"net/http"
	"slices"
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
	protoMajor                               int
	headers                                  headers
	tls                                      zapcore.ObjectMarshaler
}

type headers [len(loggedHeaders)]string

func (h *headers) get(name string) string { return h[slices.Index(loggedHeaders[:], name)] }

func Snapshot(r *http.Request) *Request {
	request := &Request{remote: r.RemoteAddr, proto: r.Proto, protoMajor: r.ProtoMajor, method: r.Method, host: r.Host, uri: r.RequestURI}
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

// responseHeaders are the headers of an answer that are logged.
type responseHeaders Outcome

func (h *responseHeaders) MarshalLogObject(enc zapcore.ObjectEncoder) error {
	if h.ResponseID != "" {
		if err := enc.AddArray("X-Request-Id", caddyhttp.LoggableStringArray{clip(h.ResponseID)}); err != nil {
			return err
		}
	}
	if len(h.Challenges) == 0 {
		return nil
	}
	// CrowdSec recognises a failed Basic sign-in by this header. Only its schemes are logged, because a parameter may hold a nonce.
	schemes := make(caddyhttp.LoggableStringArray, len(h.Challenges))
	for i, challenge := range h.Challenges {
		schemes[i], _, _ = strings.Cut(challenge, " ")
	}
	return enc.AddArray("Www-Authenticate", schemes)
}

// findings are what the handlers learned. A field that does not apply to a request is left out.
type findings Outcome

func (f *findings) MarshalLogObject(enc zapcore.ObjectEncoder) error {
	text := func(key, value string) {
		if value != "" {
			enc.AddString(key, value[:min(len(value), maxFieldBytes)])
		}
	}
	text("request_id", f.RequestID)
	text("trace_id", f.TraceID)
	// This is the name that Caddy's own log has for it.
	text("user_id", f.User)
	text("gate", f.Gate)
	if len(f.WAFRules) > 0 {
		zap.Ints("waf_rules", f.WAFRules).AddTo(enc)
	}
	if f.Upstream != "" {
		text("upstream", f.Upstream)
		if f.UpstreamStatus != 0 {
			enc.AddInt("upstream_status", f.UpstreamStatus)
		}
		enc.AddDuration("upstream_duration", f.UpstreamTime)
		enc.AddInt("retries", f.Retries)
	}
	text("error", f.Cause)
	return nil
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
		zap.Object("resp_headers", (*responseHeaders)(&outcome)),
		zap.String("site", site),
		zap.Inline((*findings)(&outcome)),
	)
}

func (l *AccessLog) Flush() error { return l.lines.Sync() }
