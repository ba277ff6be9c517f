package ratelimit

import (
	"errors"
	"math"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/address"
	"charon.dev/proxy/internal/gate"
)

func init() { caddy.RegisterModule(Handler{}) }

type bucketsKey struct{}

// WithBuckets gives the handlers provisioned under ctx their buckets, which so outlive any site.
// They are made for the first handler.
func WithBuckets(ctx caddy.Context) caddy.Context {
	return ctx.WithValue(bucketsKey{}, sync.OnceValue(NewBuckets))
}

// Handler answers 429 to a client whose bucket is empty. Handlers with one Bucket name share tokens.
type Handler struct {
	Bucket    string  `json:"bucket"`
	PerSecond float64 `json:"per_second"`
	Burst     int32   `json:"burst"`

	buckets *Buckets
	limit   string
}

func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_rate_limit", New: func() caddy.Module { return new(Handler) }}
}

func (h *Handler) Provision(ctx caddy.Context) error {
	if h.PerSecond <= 0 || h.PerSecond > math.MaxFloat32 || h.Burst < 1 {
		return errors.New("per_second and burst must be above zero")
	}
	buckets, ok := ctx.Value(bucketsKey{}).(func() *Buckets)
	if !ok {
		return errors.New("charon_rate_limit works only in a site's routes")
	}
	h.buckets, h.limit = buckets(), strconv.Itoa(int(h.Burst))
	return nil
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	if gate.RecheckOf(r) != nil {
		return next.ServeHTTP(w, r)
	}
	client, err := address.Client(r)
	if err != nil {
		return err
	}
	burst := float64(h.Burst)
	left, ok := h.buckets.take(owner{h.Bucket, address.Subscriber(client)}, h.PerSecond, burst, time.Now())
	values := [3]string{h.limit, strconv.Itoa(int(left)), h.secondsFor(burst - left)}
	// Of several limits, the client is told about the one that it is closest to.
	report, isLater := caddyhttp.GetVar(r.Context(), reporterVar).(*reporter)
	if !isLater {
		report = &reporter{w, values, left}
		caddyhttp.SetVar(r.Context(), reporterVar, report)
		w = report
	} else if left < report.left {
		report.values, report.left = values, left
	}
	// Error pages are written further out, and not through the reporter.
	defer report.setHeaders()
	if !ok {
		w.Header().Set("Retry-After", h.secondsFor(1-left))
		return gate.Refuse(w, "RateLimit", http.StatusTooManyRequests)
	}
	return next.ServeHTTP(w, r)
}

func (h *Handler) secondsFor(tokens float64) string {
	return strconv.FormatInt(int64(math.Ceil(tokens/h.PerSecond)), 10)
}

const reporterVar = "charon_rate_limit"

var reportHeaders = [3]string{"X-Ratelimit-Limit", "X-Ratelimit-Remaining", "X-Ratelimit-Reset"}

// reporter sets its headers last, so that they replace an upstream's and outlast a 1xx answer.
type reporter struct {
	http.ResponseWriter
	values [3]string
	left   float64
}

func (r *reporter) setHeaders() {
	header := r.Header()
	for i, name := range reportHeaders {
		header[name] = r.values[i : i+1 : i+1]
	}
}

func (r *reporter) WriteHeader(status int) {
	r.setHeaders()
	r.ResponseWriter.WriteHeader(status)
}

// Unwrap lets http.ResponseController flush and hijack.
func (r *reporter) Unwrap() http.ResponseWriter { return r.ResponseWriter }

var _ caddyhttp.MiddlewareHandler = (*Handler)(nil)
