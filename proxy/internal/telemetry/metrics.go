package telemetry

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/common/expfmt"
)

// unknownHost labels all requests that match no site, so that clients cannot make series.
const unknownHost = "unknown"

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// Source is read at each scrape.
type Source interface {
	Traffic() map[string]*Traffic
	Sizes() map[string]int
}

// MetricsHandler serves the proxy's, Go's and the process's metrics. It writes the proxy's as it
// reads them: a registry would first build them all, which takes more memory than the sites do.
func MetricsHandler(source Source, unknown *Traffic) http.HandlerFunc {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		var body io.Writer = w
		if strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
			w.Header().Set("Content-Encoding", "gzip")
			packed, _ := gzip.NewWriterLevel(w, gzip.BestSpeed)
			defer packed.Close()
			body = packed
		}
		out := bufio.NewWriterSize(body, 32<<10)
		defer out.Flush()

		hosts := source.Traffic()
		hosts[unknownHost] = unknown
		writeTraffic(out, hosts)
		writeSizes(out, source.Sizes())
		// After an error there is still what could be gathered.
		families, _ := registry.Gather()
		for _, family := range families {
			_, _ = expfmt.MetricFamilyToText(out, family)
		}
	}
}

func writeSizes(out *bufio.Writer, sizes map[string]int) {
	const entries = "charon_proxy_table_entries"
	describe(out, entries, "gauge", "Entries held, refused ones included.")
	for _, name := range slices.Sorted(maps.Keys(sizes)) {
		sample(out, float64(sizes[name]), entries, `{table="`, name)
	}
}

func writeTraffic(out *bufio.Writer, hosts map[string]*Traffic) {
	const duration, requests, bytes = "charon_proxy_request_duration_seconds", "charon_proxy_requests_total", "charon_proxy_response_bytes_total"
	keys := slices.Sorted(maps.Keys(hosts))
	var now counts
	requested := func(yield func(host string) bool) {
		for _, key := range keys {
			if hosts[key].copyTo(&now); len(now.codes) > 0 && !yield(labelEscapes.Replace(key)) {
				return
			}
		}
	}
	var bounds [len(now.buckets)]string
	for i, bound := range durationBounds {
		bounds[i] = strconv.FormatFloat(bound, 'g', -1, 64)
	}
	bounds[len(durationBounds)] = "+Inf"

	describe(out, duration, "histogram", "Time to the end of the response, without upgraded connections.")
	for host := range requested {
		var total uint64
		for i, count := range now.buckets {
			total += count
			sample(out, float64(total), duration, `_bucket{host="`, host, `",le="`, bounds[i])
		}
		sample(out, now.seconds, duration, `_sum{host="`, host)
		sample(out, float64(total), duration, `_count{host="`, host)
	}
	describe(out, requests, "counter", "Requests answered.")
	for host := range requested {
		for _, code := range now.codes {
			sample(out, float64(code.count), requests, `{code="`, strconv.Itoa(code.status), `",host="`, host)
		}
	}
	describe(out, bytes, "counter", "Response body bytes sent.")
	for host := range requested {
		sample(out, float64(now.bytes), bytes, `{host="`, host)
	}
}

func describe(out *bufio.Writer, name, kind, help string) {
	fmt.Fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, kind)
}

// sample takes a series' name up to the end of its last label's value.
func sample(out *bufio.Writer, value float64, series ...string) {
	for _, part := range series {
		_, _ = out.WriteString(part)
	}
	_, _ = out.Write(append(strconv.AppendFloat(append(out.AvailableBuffer(), `"} `...), value, 'g', -1, 64), '\n'))
}
