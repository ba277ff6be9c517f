package dispatch

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"slices"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/app"
	"charon.dev/proxy/internal/clientcert"
	"charon.dev/proxy/internal/entrypoint"
	"charon.dev/proxy/internal/state"
)

func init() {
	caddy.RegisterModule(Certificates{})
	caddy.RegisterModule(HTTP1Matcher{})
}

// Certificates makes a connection policy serve from the tables.
//
// A tls.get_certificate module would sit behind CertMagic's cache and its rules for names. A
// handshake context is loaded just after its policy's tls.Config is built, so it can take over the choice.
type Certificates struct{}

func (Certificates) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "tls.context.charon_certificates", New: func() caddy.Module { return new(Certificates) }}
}

func (*Certificates) Provision(ctx caddy.Context) error {
	charon, err := app.From(ctx)
	if err != nil {
		return err
	}
	server, ok := ctx.Value(caddyhttp.ServerCtxKey).(*caddyhttp.Server)
	if !ok {
		return errors.New("charon_certificates works only in an HTTP server")
	}
	// Policies are built in order, so this module's own is the last that has a config.
	for _, policy := range slices.Backward(server.TLSConnPolicies) {
		if policy.TLSConfig != nil {
			serveFrom(charon.State.At(entrypoint.Of(server)), policy.TLSConfig)
			break
		}
	}
	return askForClientCertificates(ctx, server, charon.State.At(entrypoint.Of(server)))
}

// askForClientCertificates puts its policies before the server's own, once the last of those has been built.
func askForClientCertificates(ctx caddy.Context, server *caddyhttp.Server, sites clientcert.Sites) error {
	base := server.TLSConnPolicies[len(server.TLSConnPolicies)-1].TLSConfig
	if base == nil {
		return nil
	}
	asking, err := clientcert.Policies(ctx, sites, base)
	server.TLSConnPolicies = slices.Concat(asking, server.TLSConnPolicies)
	return err
}

func (*Certificates) HandshakeContext(hello *tls.ClientHelloInfo) (context.Context, error) {
	return hello.Context(), nil
}

func serveFrom(tables state.EntryPoint, config *tls.Config) {
	config.NextProtos = slices.DeleteFunc(slices.Clone(config.NextProtos), func(name string) bool { return name == "acme-tls/1" })
	config.GetCertificate = func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		return tables.KeyPair(hello.ServerName, time.Now()).TLS(), nil
	}

	// A resumed session shows no certificate, so a ticket is accepted only while its certificate is still served.
	fingerprint := func(connection tls.ConnectionState) []byte {
		return tables.KeyPair(connection.ServerName, time.Now()).Fingerprint[:]
	}
	config.WrapSession = func(connection tls.ConnectionState, session *tls.SessionState) ([]byte, error) {
		session.Extra = append(session.Extra, fingerprint(connection))
		return config.EncryptTicket(connection, session)
	}
	config.UnwrapSession = func(ticket []byte, connection tls.ConnectionState) (*tls.SessionState, error) {
		session, err := config.DecryptTicket(ticket, connection)
		current := fingerprint(connection)
		if session == nil || !slices.ContainsFunc(session.Extra, func(extra []byte) bool { return bytes.Equal(extra, current) }) {
			return nil, err
		}
		return session, nil
	}
}

// HTTP1Matcher matches handshakes for sites that have HTTP/2 switched off.
type HTTP1Matcher struct{ tables state.EntryPoint }

func (HTTP1Matcher) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "tls.handshake_match.charon_http1", New: func() caddy.Module { return new(HTTP1Matcher) }}
}

func (m *HTTP1Matcher) Provision(ctx caddy.Context) error {
	charon, err := app.From(ctx)
	if err != nil {
		return err
	}
	server, ok := ctx.Value(caddyhttp.ServerCtxKey).(*caddyhttp.Server)
	if !ok {
		return errors.New("charon_http1 works only in an HTTP server")
	}
	m.tables = charon.State.At(entrypoint.Of(server))
	return nil
}

func (m *HTTP1Matcher) Match(hello *tls.ClientHelloInfo) bool {
	return m.tables.HTTP1Only(hello.ServerName)
}
