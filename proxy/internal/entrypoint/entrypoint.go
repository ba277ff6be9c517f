// Package entrypoint gives each entry point Caddy servers of its own, on ports of its own.
//
// The ports come from the pod's environment and not from a table or the ConfigMap, which can change while the pod lives.
// The same pod spec names those ports for the entry point's Service, so the two can never disagree.
package entrypoint

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// Default is the entry point of the servers in the chart's boot config.
const Default = "default"

const variable = "CHARON_ENTRY_POINTS"

// Ports are the ports of one entry point on this pod.
type Ports struct {
	HTTP  uint16 `json:"http"`
	HTTPS uint16 `json:"https"`
	// HTTP3 is a UDP port, or 0 if the entry point has no HTTP/3.
	HTTP3 uint16 `json:"http3"`
}

// FromEnvironment returns the entry points besides the default one, by name.
func FromEnvironment() (map[string]Ports, error) {
	var all map[string]Ports
	if text := os.Getenv(variable); text != "" {
		if err := json.Unmarshal([]byte(text), &all); err != nil {
			return nil, fmt.Errorf("%s: %w", variable, err)
		}
	}
	for name, ports := range all {
		if name == Default || !isName(name) {
			return nil, fmt.Errorf("%s: %q cannot be the name of an entry point", variable, name)
		}
		if ports.HTTP == 0 || ports.HTTPS == 0 {
			return nil, fmt.Errorf("%s: %s needs the ports http and https", variable, name)
		}
	}
	return all, nil
}

func isName(text string) bool {
	return text != "" && strings.Trim(text, "abcdefghijklmnopqrstuvwxyz0123456789-") == ""
}

// Of returns the entry point that a server belongs to. What a client sends, a PROXY header included, has no part in it.
func Of(server *caddyhttp.Server) string {
	if _, name, found := strings.Cut(server.Name(), serverSeparator); found {
		return name
	}
	return Default
}
