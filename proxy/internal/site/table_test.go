package site

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddyserver/caddy/v2"

	"charon.dev/proxy/internal/table"
)

type object = map[string]any

func newTables(t testing.TB) (*Table, *SharedTable) {
	// reverse_proxy needs a config, from which it takes the events app.
	base, err := caddy.ProvisionContext(&caddy.Config{Admin: &caddy.AdminConfig{Disabled: true}})
	if err != nil {
		t.Fatal(err)
	}
	var stop context.CancelFunc
	base.Context, stop = context.WithCancel(base.Context)
	t.Cleanup(stop)
	shared := NewSharedTable(base, new(sync.RWMutex))
	return NewTable(shared), shared
}

func prepare(t testing.TB, into table.Table, key string, value object) table.Staged {
	raw, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	staged, err := into.Prepare(key, raw)
	if err != nil {
		t.Fatal(err)
	}
	return staged
}

func liveBytes() int64 {
	var stats runtime.MemStats
	// The second collection empties the pools of buffers.
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestRequestHeadersAreHeldOnceForAllLocations(t *testing.T) {
	var routes []object
	for i := range 200 {
		transport := object{"protocol": "http", "response_header_timeout": fmt.Sprint(i+1, "s")}
		routes = append(routes, object{"handle": []object{{"handler": "reverse_proxy", "transport": transport}}})
	}
	values := http.Header{}
	for i := range 100 {
		values.Set(fmt.Sprint("X-", i), strings.Repeat("v", 8000))
	}
	sites, _ := newTables(t)
	prepare(t, sites, "ns/without", object{"routes": routes}).Commit()
	before := liveBytes()
	prepare(t, sites, "ns/with", object{"routes": routes, "requestHeaders": object{"set": values}}).Commit()
	cost := liveBytes() - before
	t.Logf("the site takes %d bytes", cost)
	if cost > 2<<20 {
		t.Error("800 KB of headers take more than 2 MiB")
	}
	runtime.KeepAlive([]any{sites, values, routes})
}

func TestNothingIsKeptOfSharedRowsAndSitesThatAreGone(t *testing.T) {
	sites, shared := newTables(t)
	row := func(body string) object {
		return object{"routes": []object{{"handle": []object{{"handler": "static_response", "body": body}}}}}
	}
	referring := object{"routes": []object{{"handle": []object{{"handler": "charon_shared", "key": "ns/row"}}}}}
	prepare(t, shared, "ns/row", row("first")).Commit()
	prepare(t, sites, "other/a", referring).Commit()
	prepare(t, sites, "other/b", referring).Discard()
	prepare(t, shared, "ns/row", row("second")).Commit()
	prepare(t, shared, "ns/row", row("third")).Discard()
	shared.Delete("ns/row")
	sites.Delete("other/a")
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
		kept := 0
		shared.shares.pool.Range(func(_, _ any) bool { kept++; return true })
		if kept == 0 {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("%d modules are still loaded", kept)
		}
	}
}
