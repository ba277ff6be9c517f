package network

import (
	"encoding/json"
	"errors"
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
	if t.Deny == nil {
		return errors.New("deny is required")
	}
	dialer, err := NewDialer(t.Deny)
	if err != nil {
		return err
	}
	if err := t.HTTPTransport.Provision(ctx); err != nil {
		return err
	}
	dialer.Timeout = time.Duration(t.DialTimeout)
	t.Transport.DialContext = dialer.DialContext
	// A TLS dialer or an outbound proxy would connect without the check.
	t.Transport.DialTLSContext, t.Transport.Proxy = nil, nil
	return nil
}

// NewDialer returns a dialer that never connects to an address in deny, which is {prefixes: [CIDR]} or nil.
func NewDialer(deny json.RawMessage) (*net.Dialer, error) {
	dialer := &net.Dialer{KeepAlive: 30 * time.Second}
	if deny == nil {
		return dialer, nil
	}
	denied, err := address.ParseSet(deny, &address.CountryFile{})
	if err != nil {
		return nil, fmt.Errorf("deny: %w", err)
	}
	dialer.Control = func(_, target string, _ syscall.RawConn) error { return screen(target, denied) }
	return dialer, nil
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
