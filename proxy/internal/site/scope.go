package site

import (
	"github.com/caddyserver/caddy/v2"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
)

// newScope returns a context for one share's modules, and a function that cleans them up.
func newScope(parent caddy.Context) (caddy.Context, func()) {
	ctx, cancel := caddy.NewContext(parent)
	// Caddy fills each context's registry with collectors that take several times a site's memory. Nothing scrapes them.
	*ctx.GetMetricsRegistry() = *prometheus.NewRegistry()
	return ctx, func() {
		defer func() {
			if cause := recover(); cause != nil {
				caddy.Log().Error("module clean-up panicked", zap.Any("error", cause))
			}
		}()
		cancel()
	}
}
