package telemetry

import (
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// unknownHost labels all requests that match no site, so that clients cannot create series.
const unknownHost = "unknown"

var (
	requestsDesc = prometheus.NewDesc("charon_proxy_requests_total", "Requests answered.", []string{"host", "code"}, nil)
	durationDesc = prometheus.NewDesc("charon_proxy_request_duration_seconds",
		"Time to the end of the response, without upgraded connections.", []string{"host"}, nil)
	bytesDesc   = prometheus.NewDesc("charon_proxy_response_bytes_total", "Response body bytes sent.", []string{"host"}, nil)
	entriesDesc = prometheus.NewDesc("charon_proxy_table_entries", "Entries held, refused ones included.", []string{"table"}, nil)
)

// Source is read at each scrape.
type Source interface {
	// Traffic returns a new map of each site's counters, by the site's key.
	Traffic() map[string]*Traffic
	// Sizes returns the number of entries in each table.
	Sizes() map[string]int
}

// MetricsHandler serves the proxy's, Go's and the process's metrics. unknown counts the requests that match no site.
func MetricsHandler(source Source, unknown *Traffic, others ...prometheus.Collector) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(others...)
	registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		collector{source, unknown},
	)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
}

// collector reports the counters that the sites keep, so that a site's series go when the site does.
type collector struct {
	source  Source
	unknown *Traffic
}

func (collector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{requestsDesc, durationDesc, bytesDesc, entriesDesc} {
		out <- desc
	}
}

func (c collector) Collect(out chan<- prometheus.Metric) {
	for name, size := range c.source.Sizes() {
		out <- prometheus.MustNewConstMetric(entriesDesc, prometheus.GaugeValue, float64(size), name)
	}
	hosts := c.source.Traffic()
	hosts[unknownHost] = c.unknown
	for host, traffic := range hosts {
		if now := traffic.snapshot(); len(now.codes) > 0 {
			collectHost(out, host, now)
		}
	}
}

func collectHost(out chan<- prometheus.Metric, host string, now counts) {
	for _, code := range now.codes {
		out <- prometheus.MustNewConstMetric(requestsDesc, prometheus.CounterValue, float64(code.count), host, strconv.Itoa(code.status))
	}
	out <- prometheus.MustNewConstMetric(bytesDesc, prometheus.CounterValue, float64(now.bytes), host)

	var total uint64
	cumulative := make(map[float64]uint64, len(durationBounds))
	for i, count := range now.buckets {
		total += count
		if i < len(durationBounds) {
			cumulative[durationBounds[i]] = total
		}
	}
	out <- prometheus.MustNewConstHistogram(durationDesc, total, now.seconds, cumulative, host)
}
