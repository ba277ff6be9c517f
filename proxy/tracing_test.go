package main

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"syscall"
	"testing"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	common "go.opentelemetry.io/proto/otlp/common/v1"
	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
)

const (
	clientsTrace  = "00000000000000000000000000000001"
	clientsSpan   = "00f067aa0ba902b7"
	sampledParent = "Traceparent: 00-" + clientsTrace + "-" + clientsSpan + "-01"
)

// spanReceiver takes OTLP with the protocol's own message types.
type spanReceiver struct {
	collector.UnimplementedTraceServiceServer
	mu       sync.Mutex
	spans    []*otlp.Span
	resource map[string]string
}

func (s *spanReceiver) Export(_ context.Context, request *collector.ExportTraceServiceRequest) (*collector.ExportTraceServiceResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, batch := range request.ResourceSpans {
		s.resource = attributesAsText(batch.Resource.Attributes)
		for _, scope := range batch.ScopeSpans {
			s.spans = append(s.spans, scope.Spans...)
		}
	}
	return new(collector.ExportTraceServiceResponse), nil
}

func (s *spanReceiver) overHTTP(t *testing.T) string {
	return "http://" + serving(t, func(_ http.ResponseWriter, r *http.Request) {
		equal(t, r.Method+" "+r.URL.Path, "POST /v1/traces")
		request := new(collector.ExportTraceServiceRequest)
		check(proto.Unmarshal(must(io.ReadAll(r.Body)), request))
		must(s.Export(r.Context(), request))
	})
}

// afterShutdown stops the proxy, and returns all the spans that it has sent, by their request's id.
func (s *spanReceiver) afterShutdown(p *proxy) map[string]*otlp.Span {
	check(p.command.Process.Signal(syscall.SIGTERM))
	equal(p.t, p.command.Wait(), nil)
	s.mu.Lock()
	defer s.mu.Unlock()
	spans := map[string]*otlp.Span{}
	for _, span := range s.spans {
		spans[attributesAsText(span.Attributes)["charon.request_id"]] = span
	}
	return spans
}

func attributesAsText(attributes []*common.KeyValue) map[string]string {
	texts := map[string]string{}
	for _, attribute := range attributes {
		texts[attribute.Key] = attribute.Value.GetStringValue()
		if number, ok := attribute.Value.Value.(*common.AnyValue_IntValue); ok {
			texts[attribute.Key] = fmt.Sprint(number.IntValue)
		}
	}
	return texts
}

// startTraced sets an interval between batches that only a shutdown cuts short.
func startTraced(t *testing.T, endpoint, ratio string, env ...string) *proxy {
	p := start(t, options{env: append([]string{
		"CHARON_TRACING_ENDPOINT=" + endpoint, "CHARON_TRACING_SAMPLE_RATIO=" + ratio, "OTEL_BSP_SCHEDULE_DELAY=3600000",
	}, env...)})
	p.apply(site("ns/a", "a.test", forward(upstream(t))), site("ns/dead", "dead.test", forward(p.address("1"))))
	return p
}

func (r response) requestID() string { return r.Header.Get("X-Request-Id") }

func TestASpanDescribesItsRequestWithoutSecretsAndIsSentAtShutdown(t *testing.T) {
	t.Parallel()
	receiver := new(spanReceiver)
	p := startTraced(t, receiver.overHTTP(t), "1")
	served := p.get("a.test", "/x;token=hunter2?q=hunter2&hunter2==", "Authorization: hunter2", "Cookie: a=hunter2", "User-Agent: caf\xe9", "Connection: traceparent")
	failed := p.exchange("127.0.0.1", "PURGE"+head("dead.test", "http://ada:hunter2@dead.test/y")[3:])
	unknown := p.get("unknown.test", "/")
	versions := map[string]string{}
	for i, transport := range eachProtocol(t, "a.test") {
		versions[p.over(transport, "a.test").requestID()] = []string{"1.1", "2", "3"}[i]
		if idle, ok := transport.(interface{ CloseIdleConnections() }); ok {
			idle.CloseIdleConnections()
		}
	}
	logged := p.loggedLine(served.Response)
	spans := receiver.afterShutdown(p)
	if len(spans) != 6 {
		t.Fatalf("got %d spans", len(spans))
	}
	equal(t, strings.Contains(fmt.Sprint(spans), "hunter2"), false)
	equal(t, receiver.resource["service.name"], "charon-proxy")

	span := spans[served.requestID()]
	equal(t, fmt.Sprintln(span.Name, span.Kind, span.Status.Code), "GET SPAN_KIND_SERVER STATUS_CODE_UNSET\n")
	equal(t, served.Header.Get("Seen-Traceparent"), fmt.Sprintf("00-%x-%x-01", span.TraceId, span.SpanId))
	equal(t, logged.TraceID, hex.EncodeToString(span.TraceId))
	requireAttributes := func(id string, want map[string]string) {
		t.Helper()
		got := attributesAsText(spans[id].Attributes)
		for key, value := range want {
			equal(t, key+" "+got[key], key+" "+value)
		}
	}
	requireAttributes(served.requestID(), map[string]string{
		"http.request.method": "GET", "url.scheme": "http", "url.path": "/x;token=REDACTED", "url.query": "q=REDACTED&REDACTED",
		"server.address": "a.test", "server.port": "80", "client.address": "127.0.0.1", "user_agent.original": "caf\uFFFD",
		"http.response.status_code": "200", "charon.site": "ns/a", "charon.upstream.status_code": "200",
	})
	requireAttributes(failed.requestID(), map[string]string{
		"http.request.method": "_OTHER", "http.request.method_original": "PURGE", "url.path": "/y", "error.type": "502", "charon.upstream.address": p.address("1"),
	})
	requireAttributes(unknown.requestID(), map[string]string{"http.response.status_code": "404", "url.scheme": "http", "error.type": ""})
	for id, version := range versions {
		requireAttributes(id, map[string]string{"network.protocol.version": version, "url.scheme": "https"})
	}
	span = spans[failed.requestID()]
	equal(t, fmt.Sprintln(span.Name, span.Status.Code, strings.HasSuffix(span.Status.Message, "connection refused")), "HTTP STATUS_CODE_ERROR true\n")
}

func TestOnlyATrustedProxyDecidesOnSampling(t *testing.T) {
	t.Parallel()
	receiver := new(spanReceiver)
	// At this ratio the client's trace id would be sampled, and practically no random one is.
	p := startTraced(t, receiver.overHTTP(t), "1e-15")
	forced := p.get("a.test", "/", sampledParent, "Tracestate: a=b")
	trusted := p.exchange(frontProxy, head("a.test", "/", sampledParent, "Tracestate: a=b"))
	declined := p.exchange(frontProxy, head("a.test", "/", strings.TrimSuffix(sampledParent, "1")+"0"))
	equal(t, p.loggedLine(forced.Response).TraceID, "")
	spans := receiver.afterShutdown(p)

	passedOn := forced.Header.Get("Seen-Traceparent")
	equal(t, strings.HasSuffix(passedOn, "-00") && !strings.Contains(passedOn, clientsTrace), true)
	equal(t, forced.Header.Get("Seen-Tracestate")+" "+trusted.Header.Get("Seen-Tracestate"), " a=b")
	equal(t, strings.Contains(declined.Header.Get("Seen-Traceparent"), clientsTrace), true)
	equal(t, len(spans), 1)
	span := spans[trusted.requestID()]
	equal(t, fmt.Sprintf("%x %x", span.GetTraceId(), span.GetParentSpanId()), clientsTrace+" "+clientsSpan)
}

func TestSpansGoOverGRPCTooAndLinkToAnUntrustedClientsTrace(t *testing.T) {
	t.Parallel()
	receiver, server, listener := new(spanReceiver), grpc.NewServer(), must(net.Listen("tcp", "127.0.0.1:0"))
	collector.RegisterTraceServiceServer(server, receiver)
	go server.Serve(listener)
	t.Cleanup(server.Stop)
	p := startTraced(t, "http://"+listener.Addr().String(), "1", "OTEL_EXPORTER_OTLP_PROTOCOL=grpc", "OTEL_SERVICE_NAME=edge")
	answer := p.get("a.test", "/", sampledParent)
	span := receiver.afterShutdown(p)[answer.requestID()]
	if len(span.GetLinks()) != 1 {
		t.Fatalf("the span is %v", span)
	}
	equal(t, fmt.Sprintf("%x [%x]", span.Links[0].TraceId, span.ParentSpanId), clientsTrace+" []")
	equal(t, receiver.resource["service.name"], "edge")
}

func TestAReceiverThatNeverAnswersHoldsUpNeitherRequestsNorTheShutdown(t *testing.T) {
	t.Parallel()
	silent := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { silent.Close() })
	p := startTraced(t, "http://"+silent.Addr().String(), "1",
		"OTEL_BSP_MAX_QUEUE_SIZE=4", "OTEL_BSP_MAX_EXPORT_BATCH_SIZE=2", "OTEL_BSP_EXPORT_TIMEOUT=3600000", "OTEL_EXPORTER_OTLP_TIMEOUT=3600000")
	for range 50 {
		equal(t, p.get("a.test", "/").StatusCode, 200)
	}
	new(spanReceiver).afterShutdown(p)
	equal(t, strings.Contains(p.read("stderr"), "the last spans were not sent"), true)
}

func TestWithoutTracingTheClientsTraceContextPassesUntouched(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", forward(upstream(t))))
	equal(t, "Traceparent: "+p.get("a.test", "/", sampledParent).Header.Get("Seen-Traceparent"), sampledParent)
	equal(t, p.get("a.test", "/").Header.Get("Seen-Traceparent"), "")
}
