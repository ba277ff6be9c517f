package site

import (
	"context"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"
)

// newScope returns a context for one share's modules, and a function that cleans them up.
//
// caddy.NewContext does this too, but builds a Prometheus registry with Go and process collectors
// each time, which costs more than a site does. So this copies the parent and swaps its private
// list of modules.
func newScope(parent caddy.Context) (caddy.Context, func()) {
	ctx := parent
	modules := privateField[map[string][]caddy.Module](&ctx, "moduleInstances")
	if modules == nil {
		return caddy.NewContext(parent)
	}
	loaded := map[string][]caddy.Module{}
	*modules = loaded
	var cancel context.CancelFunc
	ctx.Context, cancel = context.WithCancel(parent.Context)
	return ctx, func() {
		cancel()
		for _, instances := range loaded {
			for _, module := range instances {
				cleanUp(module)
			}
		}
	}
}

func cleanUp(module caddy.Module) {
	cleaner, ok := module.(caddy.CleanerUpper)
	if !ok {
		return
	}
	defer func() {
		if cause := recover(); cause != nil {
			caddy.Log().Error("module clean-up panicked", zap.String("module", caddy.GetModuleID(module)), zap.Any("error", cause))
		}
	}()
	if err := cleaner.Cleanup(); err != nil {
		caddy.Log().Warn("module clean-up failed", zap.String("module", caddy.GetModuleID(module)), zap.Error(err))
	}
}
