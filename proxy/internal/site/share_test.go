package site

import (
	"context"
	"errors"
	"testing"

	"github.com/caddyserver/caddy/v2"
)

func newShares(t *testing.T) *shares {
	parent, stop := caddy.NewContext(caddy.Context{Context: context.Background()})
	t.Cleanup(stop)
	return &shares{parent: parent, pool: caddy.NewUsagePool()}
}

func TestAShareIsFreedByItsLastHolder(t *testing.T) {
	s := newShares(t)
	load := func(ctx caddy.Context) (any, error) { return ctx.LoadModuleByID("test.resource", nil) }
	first, _ := s.hold("ns", "kind", []byte("{}"), load)
	second, _ := s.hold("ns", "kind", []byte("{}"), load)
	if s.release(first); first != second || first.value.(*resource).cleanUps != 0 {
		t.Error("the second holder has no live share of the same module")
	}
	if s.release(second); second.value.(*resource).cleanUps != 1 {
		t.Error("the module was not freed")
	}
}

func TestAFailedLoadIsFreedAndNotRemembered(t *testing.T) {
	s := newShares(t)
	for _, fail := range []func() error{func() error { return errors.New("refused") }, func() error { panic("broken") }} {
		var loaded any
		_, err := s.hold("ns", "kind", []byte("{}"), func(ctx caddy.Context) (any, error) {
			loaded, _ = ctx.LoadModuleByID("test.resource", nil)
			return loaded, fail()
		})
		if err == nil || loaded == nil || loaded.(*resource).cleanUps != 1 {
			t.Errorf("loaded %v, error %v", loaded, err)
		}
	}
}
