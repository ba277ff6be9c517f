package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"charon.dev/proxy/internal/table"
)

// The operator's golden files have the rows that it renders for every feature.
func TestTheProxyLoadsEveryRowThatTheOperatorRenders(t *testing.T) {
	t.Parallel()
	files := must(filepath.Glob("../src/dataplane/caddy/golden/*.out.yaml"))
	if len(files) == 0 {
		t.Fatal("there are no golden files")
	}
	p, pair, app := start(t, options{}), issue(nil, "a.test", time.Hour), upstream(t)
	for _, file := range files {
		var golden struct{ Entries map[string]any }
		check(yaml.Unmarshal(must(os.ReadFile(file)), &golden))
		var changes []table.Change
		for id, value := range golden.Entries {
			name, key, _ := strings.Cut(id, " ")
			// The files hold no keys or hashes.
			switch name {
			case "keyPairs":
				value = object{"chain": pair.chain, "key": pair.key}
			case "passwords":
				value = object{"users": object{}}
			}
			aimHealthChecks(value, app)
			changes = append(changes, set(name, key, value))
		}
		if refusals := p.try(changes...); len(refusals) > 0 {
			t.Errorf("%s: %v", filepath.Base(file), refusals)
		}
	}
}

// aimHealthChecks points each checked backend at address. A check starts as its row is loaded, and the files' own
// addresses may be real machines.
func aimHealthChecks(value any, address string) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			aimHealthChecks(item, address)
		}
	case object:
		if value["health_check"] != nil {
			value["address"] = address
		}
		for _, item := range value {
			aimHealthChecks(item, address)
		}
	}
}
