package upstream

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"charon.dev/proxy/internal/network"
)

const (
	defaultCheckInterval  = 10 * time.Second
	shortestCheckInterval = time.Second
	checkTimeout          = 5 * time.Second
	// checksAtOnce is for each namespace, so that one's silent upstreams delay no other's checks.
	checksAtOnce = 16
	// A check keeps its place for shortestTurn at least, so a namespace gets 100 checks a second at most.
	shortestTurn = 160 * time.Millisecond
	// failedChecks in a row make a backend unhealthy. One that passes makes it healthy again.
	failedChecks = 2
)

// healthCheck is shared by a namespace's backends that have the same address, transport and check.
type healthCheck struct {
	url       *url.URL
	host      string
	interval  time.Duration
	transport *transport
	// places has an item for each of the namespace's checks that is under way.
	places chan struct{}
	// failure is nil while the backend is healthy, as it is taken to be until its first check.
	failure atomic.Pointer[string]
}

func shareHealthCheck(shared Share, spec BackendSpec, through *transport) (*healthCheck, error) {
	given := *spec.HealthCheck
	given.Host = cmp.Or(given.Host, spec.Host)
	target, err := url.ParseRequestURI(cmp.Or(given.Path, "/"))
	if err != nil {
		return nil, fmt.Errorf("health_check: %w", err)
	}
	target.Scheme, target.Host = through.scheme, spec.Address
	places, err := share(shared, "health check places", nil, func(caddy.Context) (chan struct{}, error) {
		return make(chan struct{}, checksAtOnce), nil
	})
	if err != nil {
		return nil, err
	}
	return share(shared, "health check", []any{spec.Address, given, spec.Transport}, func(ctx caddy.Context) (*healthCheck, error) {
		interval := max(cmp.Or(time.Duration(given.Interval), defaultCheckInterval), shortestCheckInterval)
		check := &healthCheck{url: target, host: given.Host, interval: interval, transport: through, places: places}
		go check.run(ctx)
		return check, nil
	})
}

func (c *healthCheck) run(ctx context.Context) {
	log := caddy.Log().Named("health_check")
	// A backend that has never passed gets no second chance.
	failures := failedChecks - 1
	// The first wait spreads the checks of a proxy that has just got all of its sites.
	for wait := rand.N(shortestCheckInterval / 2); pause(ctx, wait) == nil; wait = c.interval {
		err := c.check(ctx)
		if ctx.Err() != nil {
			return
		}
		if err == nil {
			failures = 0
			if c.failure.Swap(nil) != nil {
				log.Info("upstream is healthy", zap.String("upstream", c.url.Host))
			}
		} else if failures++; failures >= failedChecks && c.failure.Swap(new(err.Error())) == nil {
			log.Warn("upstream is unhealthy", zap.String("upstream", c.url.Host), zap.Error(err))
		}
	}
}

func (c *healthCheck) check(ctx context.Context) error {
	select {
	case c.places <- struct{}{}:
		began := readClock()
		defer func() { time.AfterFunc(shortestTurn-readClock().since(began), func() { <-c.places }) }()
	case <-ctx.Done():
		return ctx.Err()
	}
	through, err := c.transport.roundTripper(false)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	// Close keeps the checks from holding a connection open to every upstream.
	request := &http.Request{Method: http.MethodGet, URL: c.url, Host: c.host, Header: http.Header{"User-Agent": {"Charon-Health-Check"}}, Close: true}
	request = request.WithContext(ctx)
	network.WriteTrail(request)
	answer, err := through.RoundTrip(request)
	if err != nil {
		return err
	}
	answer.Body.Close()
	if answer.StatusCode >= http.StatusBadRequest {
		return fmt.Errorf("it answered %d", answer.StatusCode)
	}
	return nil
}
