package main

import (
	"fmt"
	"testing"
)

func TestOfTwoRateLimitsTheClientIsToldAboutTheCloserOne(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	limit := func(bucket string, burst int) object {
		return object{"handler": "charon_rate_limit", "bucket": bucket, "per_second": 0.001, "burst": burst}
	}
	app := forward(upstream(t))
	p.apply(site("ns/a", "a.test", limit("a1", 100), limit("a2", 2), app), site("ns/b", "b.test", limit("b1", 2), limit("b2", 100), app))
	for _, host := range []string{"a.test", "b.test"} {
		for _, want := range []string{"200 1 of 2", "200 0 of 2", "429 0 of 2"} {
			answer := p.get(host, "/")
			equal(t, fmt.Sprint(answer.StatusCode, " ", answer.Header.Get("X-Ratelimit-Remaining"), " of ", answer.Header.Get("X-Ratelimit-Limit")), want)
		}
	}
}
