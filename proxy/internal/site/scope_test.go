package site

import (
	"context"
	"testing"

	"github.com/caddyserver/caddy/v2"
)

type resource struct{ cleanUps int }

func (*resource) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "test.resource", New: func() caddy.Module { return new(resource) }}
}

func (r *resource) Cleanup() error {
	r.cleanUps++
	return nil
}

func init() { caddy.RegisterModule(new(resource)) }

func TestAScopeHoldsNoCollectorsAndCleansUpOnlyItsOwnModules(t *testing.T) {
	parent, stop := caddy.NewContext(caddy.Context{Context: context.Background()})
	defer stop()
	first, free := newScope(parent)
	second, _ := newScope(parent)
	if families, _ := first.GetMetricsRegistry().Gather(); len(families) > 0 {
		t.Error("the scope holds Caddy's collectors")
	}
	own, _ := first.LoadModuleByID("test.resource", nil)
	other, _ := second.LoadModuleByID("test.resource", nil)
	free()
	if own.(*resource).cleanUps != 1 || first.Err() == nil {
		t.Error("the scope was not freed")
	}
	if other.(*resource).cleanUps != 0 || second.Err() != nil {
		t.Error("another scope was freed")
	}
}
