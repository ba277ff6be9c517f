package network

import (
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"charon.dev/proxy/internal/address"
)

func init() { caddy.RegisterModule(new(Transport)) }

// Transport is Caddy's HTTP transport, except that it never connects to an address in Deny. Each
// address is judged as its socket is opened, so a name cannot change its answer after the check.
type Transport struct {
	reverseproxy.HTTPTransport
	Deny json.RawMessage `json:"deny"`
}

func (*Transport) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.reverse_proxy.transport.charon_http", New: func() caddy.Module { return new(Transport) }}
}

func (t *Transport) Provision(ctx caddy.Context) error {
	denied, err := address.ParseSet(t.Deny, &address.CountryFile{})
	if err != nil {
		return fmt.Errorf("deny: %w", err)
	}
	if err := t.HTTPTransport.Provision(ctx); err != nil {
		return err
	}
	dialer := net.Dialer{
		Timeout:   time.Duration(t.DialTimeout),
		KeepAlive: time.Duration(t.KeepAlive.ProbeInterval),
		Control:   func(_, target string, _ syscall.RawConn) error { return screen(target, denied) },
	}
	t.Transport.DialContext = dialer.DialContext
	// A TLS dialer or an outbound proxy would connect without the check.
	t.Transport.DialTLSContext, t.Transport.Proxy = nil, nil
	return nil
}

// httpTransportOf returns nil for a transport that does not lead to a host's upstream, such as the operator's.
func httpTransportOf(module any) *reverseproxy.HTTPTransport {
	switch module := module.(type) {
	case *reverseproxy.HTTPTransport:
		return module
	case *Transport:
		return &module.HTTPTransport
	}
	return nil
}

func screen(target string, denied *address.Set) error {
	parsed, err := netip.ParseAddrPort(target)
	if err != nil {
		return err
	}
	addr := parsed.Addr().WithZone("").Unmap()
	if denied.Contains(addr) || denied.Contains(reached(addr)) {
		return fmt.Errorf("%s is in outbound.deny", addr)
	}
	return nil
}

// reached is where the kernel sends a connection to addr.
func reached(addr netip.Addr) netip.Addr {
	switch addr {
	case netip.IPv4Unspecified():
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	case netip.IPv6Unspecified():
		return netip.IPv6Loopback()
	}
	return addr
}
