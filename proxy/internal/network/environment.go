// Package network decides where the proxy listens, and how it finds and reaches upstreams.
package network

import (
	"context"
	"fmt"
	"net"
	"os"
	"strings"
	"sync/atomic"
)

// ApplyEnvironment must run before Caddy loads its config.
func ApplyEnvironment() error {
	// Caddy's transport would send requests for Services through an outbound proxy, and some clusters name one in
	// every pod. Upstreams are always reached directly.
	for _, name := range []string{"HTTP_PROXY", "http_proxy", "HTTPS_PROXY", "https_proxy"} {
		if err := os.Unsetenv(name); err != nil {
			return err
		}
	}
	// Caddy refuses an empty placeholder in a listen address. To Go, 0.0.0.0 covers IPv6 too.
	if os.Getenv("CHARON_BIND_ADDRESS") == "" {
		if err := os.Setenv("CHARON_BIND_ADDRESS", "0.0.0.0"); err != nil {
			return err
		}
	}
	servers := strings.Fields(strings.ReplaceAll(os.Getenv("CHARON_DNS_SERVERS"), ",", " "))
	if len(servers) == 0 {
		return nil
	}
	resolver, err := newResolver(servers)
	if err != nil {
		return fmt.Errorf("CHARON_DNS_SERVERS: %w; write host:port", err)
	}
	net.DefaultResolver = resolver
	return nil
}

func newResolver(servers []string) (*net.Resolver, error) {
	for _, server := range servers {
		if _, _, err := net.SplitHostPort(server); err != nil {
			return nil, err
		}
	}
	// A server given by name cannot be looked up through itself.
	dialer := net.Dialer{Resolver: &net.Resolver{}}
	var turn atomic.Uint64
	return &net.Resolver{
		PreferGo: true,
		Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, network, servers[turn.Add(1)%uint64(len(servers))])
		},
	}, nil
}
