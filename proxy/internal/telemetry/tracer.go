package telemetry

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	semconv "go.opentelemetry.io/otel/semconv/v1.43.0"
	"go.opentelemetry.io/otel/trace"
	"go.uber.org/zap"
)

const (
	// grpcPort is the one that is registered for OTLP over gRPC.
	grpcPort   = "4317"
	tracesPath = "/v1/traces"
	// flushTimeout fits in the 5 seconds that a pod has after its grace period.
	flushTimeout = 3 * time.Second
)

// TraceHeaders are those of W3C Trace Context.
var TraceHeaders = []string{"Traceparent", "Tracestate"}

// Tracer makes one server span for each request, and sends the sampled ones to an OTLP receiver.
// They wait in a bounded queue, so a receiver that is slow or down costs spans and never delays a request.
type Tracer struct {
	provider *sdktrace.TracerProvider
	tracer   trace.Tracer
	log      *zap.Logger
}

// NewTracer reads its settings from the environment. It returns nil if tracing is off.
func NewTracer(log *zap.Logger) (*Tracer, error) {
	endpoint := os.Getenv("CHARON_TRACING_ENDPOINT")
	if endpoint == "" {
		return nil, nil
	}
	ratio, err := strconv.ParseFloat(os.Getenv("CHARON_TRACING_SAMPLE_RATIO"), 64)
	if err != nil || !(0 <= ratio && ratio <= 1) {
		return nil, errors.New("CHARON_TRACING_SAMPLE_RATIO: write a number from 0 to 1")
	}
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("tracing failed", zap.Error(err)) }))
	exporter, err := newExporter(endpoint)
	if err != nil {
		return nil, fmt.Errorf("CHARON_TRACING_ENDPOINT: %w", err)
	}
	provider := sdktrace.NewTracerProvider(
		sdktrace.WithBatcher(exporter),
		sdktrace.WithSampler(sdktrace.ParentBased(sdktrace.TraceIDRatioBased(ratio))),
		sdktrace.WithResource(describeProxy()),
	)
	return &Tracer{provider, provider.Tracer("charon.dev/proxy", trace.WithSchemaURL(semconv.SchemaURL)), log}, nil
}

func newExporter(endpoint string) (sdktrace.SpanExporter, error) {
	target, err := url.Parse(endpoint)
	if err != nil || target.Scheme != "http" && target.Scheme != "https" || target.Hostname() == "" {
		return nil, errors.New("write a URL such as http://otel-collector.monitoring:4318")
	}
	if target.User != nil || target.RawQuery != "" {
		return nil, errors.New("the URL can have no user or query; put credentials in OTEL_EXPORTER_OTLP_HEADERS")
	}
	if protocol := os.Getenv("OTEL_EXPORTER_OTLP_PROTOCOL"); protocol == "grpc" || protocol == "" && target.Port() == grpcPort {
		return otlptracegrpc.New(context.Background(), otlptracegrpc.WithEndpointURL(endpoint))
	}
	target.Path = strings.TrimSuffix(strings.TrimRight(target.Path, "/"), tracesPath) + tracesPath
	return otlptracehttp.New(context.Background(), otlptracehttp.WithEndpointURL(target.String()))
}

// describeProxy lets OTEL_SERVICE_NAME and OTEL_RESOURCE_ATTRIBUTES override what it says.
func describeProxy() *resource.Resource {
	pod, _ := os.Hostname()
	described, err := resource.New(context.Background(),
		resource.WithAttributes(
			semconv.ServiceName("charon-proxy"), semconv.ServiceInstanceID(pod), semconv.K8SNamespaceName(os.Getenv("CHARON_NAMESPACE")),
		),
		resource.WithTelemetrySDK(),
		resource.WithFromEnv(),
	)
	if err != nil {
		// What could be read is still there.
		otel.Handle(err)
	}
	return described
}

// Start begins a request's span, and names it in the headers that the upstream gets.
//
// Only a trusted proxy's trace is continued. Any other client could force sampling, by the flag or by its choice of a
// trace id, so its request starts a new trace that links to the client's.
func (t *Tracer) Start(header http.Header, isTrusted bool) trace.Span {
	format, carrier := propagation.TraceContext{}, propagation.HeaderCarrier(header)
	ctx := format.Extract(context.Background(), carrier)
	options := []trace.SpanStartOption{trace.WithSpanKind(trace.SpanKindServer)}
	if sent := trace.SpanContextFromContext(ctx); sent.IsValid() && !isTrusted {
		options = append(options, trace.WithNewRoot(), trace.WithLinks(trace.Link{SpanContext: sent.WithTraceState(trace.TraceState{})}))
	}
	ctx, span := t.tracer.Start(ctx, "HTTP", options...)
	delete(header, "Tracestate")
	format.Inject(ctx, carrier)
	return span
}

// Flush sends the spans that are waiting, and ends tracing. Lost spans are no reason for the proxy to fail.
func (t *Tracer) Flush() {
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	if err := t.provider.Shutdown(ctx); err != nil {
		t.log.Warn("the last spans were not sent", zap.Error(err))
	}
}
