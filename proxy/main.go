// Command charon-proxy is Caddy with its standard modules and Charon's.
package main

import (
	"fmt"
	"os"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	_ "github.com/caddyserver/caddy/v2/modules/standard"

	_ "charon.dev/proxy/internal/cors"
	_ "charon.dev/proxy/internal/dispatch"
	_ "charon.dev/proxy/internal/forwardauth"
	_ "charon.dev/proxy/internal/maintenance"
	"charon.dev/proxy/internal/network"
	_ "charon.dev/proxy/internal/signin"
	_ "charon.dev/proxy/internal/urlpath"
	_ "charon.dev/proxy/internal/waf"
)

func main() {
	if err := network.ApplyEnvironment(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	caddycmd.Main()
}
