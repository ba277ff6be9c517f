package telemetry

import (
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

func FuzzNoCredentialIsLogged(f *testing.F) {
	f.Add("/a;b=c", "q=1", "x", "y")
	f.Add("http://user@a.test/", "", "", "")
	f.Add("http://a.test", "", "a@", "")
	f.Fuzz(func(t *testing.T, path, query, before, after string) {
		const secret = "hunter2"
		if strings.Contains(path+query+before+after, secret) || strings.Contains(path, "?") || strings.Contains(before+after, "&") {
			return
		}
		for _, pair := range []string{
			"Access_%54oken=" + before + secret + after,
			"next=" + before + url.QueryEscape("/?code="+secret) + after,
		} {
			uri := path + "?" + query + "&" + pair
			if _, err := url.ParseRequestURI(uri); err != nil {
				return
			}
			if logged := redactURI(uri); strings.Contains(logged, secret) || redactURI(logged) != logged {
				t.Errorf("%q is logged as %q, then as %q", uri, logged, redactURI(logged))
			}
			if logged := redactReferer(uri); strings.Contains(logged, secret) {
				t.Errorf("the referer %q is logged as %q", uri, logged)
			}
		}
	})
}

type oneSite struct {
	key     string
	traffic Traffic
}

func (s *oneSite) Traffic() map[string]*Traffic { return map[string]*Traffic{s.key: &s.traffic} }
func (*oneSite) Sizes() map[string]int          { return map[string]int{"sites": 1} }

func FuzzPrometheusReadsWhatWasCounted(f *testing.F) {
	f.Add("ns/a", uint16(200), uint32(5000), uint32(1<<31))
	f.Add("\"}\\\n", uint16(404), uint32(31e6), uint32(0))
	f.Fuzz(func(t *testing.T, key string, status uint16, micros, size uint32) {
		if !utf8.ValidString(key) || key == unknownHost || status == 101 {
			return
		}
		site, took := &oneSite{key: key}, time.Duration(micros)*time.Microsecond
		site.traffic.Observe(Outcome{Status: int(status), Size: int64(size), Duration: took})
		site.traffic.Observe(Outcome{Status: 101, Duration: time.Hour})
		answer := httptest.NewRecorder()
		MetricsHandler(site, new(Traffic)).ServeHTTP(answer, httptest.NewRequest("GET", "/metrics", nil))
		parser := expfmt.NewTextParser(model.LegacyValidation)
		families, err := parser.TextToMetricFamilies(answer.Body)
		if err != nil {
			t.Fatal(err)
		}
		bytes, codes := families["charon_proxy_response_bytes_total"].Metric[0], families["charon_proxy_requests_total"].Metric
		if bytes.Label[0].GetValue() != key || bytes.Counter.GetValue() != float64(size) || len(codes) != 2 || codes[0].Counter.GetValue() != 1 {
			t.Errorf("bytes: %v, requests: %v", bytes, codes)
		}
		histogram := families["charon_proxy_request_duration_seconds"].Metric[0].Histogram
		if histogram.GetSampleCount() != 1 || histogram.GetSampleSum() != took.Seconds() || len(histogram.Bucket) != len(durationBounds)+1 {
			t.Errorf("durations: %v", histogram)
		}
		for _, bucket := range histogram.Bucket {
			if (bucket.GetCumulativeCount() == 1) != (took.Seconds() <= bucket.GetUpperBound()) {
				t.Errorf("%v is miscounted in %v", took, bucket)
			}
		}
	})
}
