package upstream

import "github.com/prometheus/client_golang/prometheus"

// Metrics are for the whole proxy. The access log has each request's retries.
type Metrics struct {
	retries, overBudget, ejections prometheus.Counter
}

func newMetrics() *Metrics {
	counter := func(name, help string) prometheus.Counter {
		return prometheus.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	return &Metrics{
		retries:    counter("charon_proxy_upstream_retries_total", "Attempts to reach an upstream after a request's first."),
		overBudget: counter("charon_proxy_upstream_retries_denied_total", "Requests that were not repeated because the retry budget was spent."),
		ejections:  counter("charon_proxy_pod_ejections_total", "Times that a healthy pod failed and was left out."),
	}
}

func (m *Metrics) Describe(out chan<- *prometheus.Desc) { prometheus.DescribeByCollect(m, out) }

func (m *Metrics) Collect(out chan<- prometheus.Metric) {
	out <- m.retries
	out <- m.overBudget
	out <- m.ejections
}
