package upstream

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/caddyserver/caddy/v2"

	"charon.dev/proxy/internal/certificate"
	"charon.dev/proxy/internal/network"
)

const (
	defaultConnectTimeout = 3 * time.Second
	handshakeTimeout      = 10 * time.Second
	tlsIdleTime           = 2 * time.Minute
	// mostIdle limits the cleartext connections that a long idle timeout of a tenant's choosing keeps open.
	mostIdle = 1024
)

// dialError means that no TCP connection was made.
type dialError struct{ error }

func (e dialError) Unwrap() error { return e.error }

// transport holds the connections of a namespace's backends that have one TransportSpec.
type transport struct {
	scheme string
	isH2C  bool
	dialer *net.Dialer
	// operator takes the place of the other fields for the portal.
	operator http.RoundTripper

	// template is copied for each version of the client's key pair.
	template      *http.Transport
	clientKeyPair string
	tables        *Tables
	current       atomic.Pointer[connections]
}

// connections are those that were made with one key pair, or with none.
type connections struct {
	keyPair *certificate.KeyPair
	// upgrades speaks only HTTP/1.1. It is ordinary itself if that does too.
	ordinary, upgrades *http.Transport
}

// newTransport returns a transport whose idle connections close when ctx ends.
func newTransport(ctx caddy.Context, spec TransportSpec, tables *Tables) (*transport, error) {
	dialer, err := network.NewDialer(spec.Deny)
	if err != nil {
		return nil, err
	}
	dialer.Timeout = cmp.Or(time.Duration(spec.ConnectTimeout), defaultConnectTimeout)
	t := &transport{scheme: "http", dialer: dialer, tables: tables}
	t.template = &http.Transport{
		DialContext: t.dial,
		Protocols:   new(http.Protocols),
		// Otherwise Go asks for gzip on behalf of clients that did not, and unpacks it again.
		DisableCompression:    true,
		ResponseHeaderTimeout: time.Duration(spec.Timeout),
		TLSHandshakeTimeout:   handshakeTimeout,
		IdleConnTimeout:       tlsIdleTime,
	}
	switch spec.Protocol {
	case "", "http":
		t.template.Protocols.SetHTTP1(true)
	case "h2c":
		t.isH2C = true
		t.template.Protocols.SetUnencryptedHTTP2(true)
	case "https":
		err = t.useTLS(spec)
	case "operator":
		var module any
		module, err = ctx.LoadModuleByID("http.reverse_proxy.transport.charon_operator", nil)
		t.operator, _ = module.(http.RoundTripper)
	default:
		err = fmt.Errorf("the protocol %q is not http, https, h2c or operator", spec.Protocol)
	}
	if err != nil {
		return nil, err
	}
	network.Tune(t.template, t.scheme == "https")
	if spec.IdleTimeout > 0 {
		t.template.IdleConnTimeout = time.Duration(spec.IdleTimeout)
		t.template.MaxIdleConns = cmp.Or(t.template.MaxIdleConns, mostIdle)
	}
	context.AfterFunc(ctx, func() { t.current.Load().closeIdle() })
	return t, nil
}

func (t *transport) useTLS(spec TransportSpec) (err error) {
	given := cmp.Or(spec.TLS, new(TLSSpec))
	config := &tls.Config{ServerName: given.ServerName, InsecureSkipVerify: given.InsecureSkipVerify}
	if len(given.Roots) > 0 {
		if config.RootCAs, err = certificate.ParseRoots(given.Roots); err != nil {
			return err
		}
	}
	if given.RSAKeyExchange {
		for _, suite := range tls.CipherSuites() {
			config.CipherSuites = append(config.CipherSuites, suite.ID)
		}
		config.CipherSuites = append(config.CipherSuites, tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384,
			tls.TLS_RSA_WITH_AES_128_CBC_SHA, tls.TLS_RSA_WITH_AES_256_CBC_SHA, tls.TLS_RSA_WITH_AES_128_CBC_SHA256)
	}
	t.scheme, t.clientKeyPair, t.template.TLSClientConfig = "https", given.ClientKeyPair, config
	t.template.Protocols.SetHTTP1(true)
	t.template.Protocols.SetHTTP2(!spec.HTTP1)
	return nil
}

func (t *transport) dial(ctx context.Context, network, address string) (net.Conn, error) {
	made, err := t.dialer.DialContext(ctx, network, address)
	if err != nil {
		return nil, dialError{err}
	}
	own, err := newConn(made.(*net.TCPConn))
	if err != nil {
		return nil, dialError{err}
	}
	return own, nil
}

// roundTripper returns what sends a request. After a renewal of the key pair, no older connection is used again.
func (t *transport) roundTripper(isUpgrade bool) (http.RoundTripper, error) {
	if t.operator != nil {
		return t.operator, nil
	}
	var keyPair *certificate.KeyPair
	if t.clientKeyPair != "" {
		if keyPair, _ = t.tables.keyPair(t.clientKeyPair); keyPair == nil {
			return nil, errors.New("the client certificate for the upstream is missing")
		}
	}
	current := t.current.Load()
	for current == nil || current.keyPair != keyPair {
		if t.current.CompareAndSwap(current, t.connectWith(keyPair)) {
			current.closeIdle()
		}
		current = t.current.Load()
	}
	if isUpgrade {
		return current.upgrades, nil
	}
	return current.ordinary, nil
}

func (t *transport) connectWith(keyPair *certificate.KeyPair) *connections {
	copyTemplate := func(protocols http.Protocols) *http.Transport {
		own := t.template.Clone()
		own.Protocols, own.TLSNextProto = &protocols, nil
		if config := own.TLSClientConfig; config != nil {
			// Cloning has set the template up for its own protocols.
			config.NextProtos = nil
			if keyPair != nil {
				// With Certificates, Go would send none if the upstream does not name the certificate's CA.
				config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return keyPair.TLS(), nil }
			}
		}
		return own
	}
	var http1 http.Protocols
	http1.SetHTTP1(true)
	made := &connections{keyPair: keyPair, ordinary: copyTemplate(*t.template.Protocols)}
	if made.upgrades = made.ordinary; *t.template.Protocols != http1 {
		made.upgrades = copyTemplate(http1)
	}
	return made
}

func (c *connections) closeIdle() {
	if c != nil {
		c.ordinary.CloseIdleConnections()
		c.upgrades.CloseIdleConnections()
	}
}
