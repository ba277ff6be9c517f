// Package operator is the proxy's client for the operator, which serves the portal and checks logins.
package operator

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"strings"
	"time"

	"charon.dev/proxy/internal/control"
)

// timeout limits a connection's setup, and the wait for a verdict.
const timeout = 3 * time.Second

// Client is shared by all sites, and so are its connections.
type Client struct {
	transport  *http.Transport
	admissions admissionCache
	logins     loginWatcher
}

func NewClient(credentials *control.Credentials) *Client {
	return &Client{transport: &http.Transport{
		DialTLSContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			config, err := credentials.Current()
			if err != nil {
				return nil, err
			}
			dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: timeout}, Config: config}
			return dialer.DialContext(ctx, network, address)
		},
		DisableCompression:  true,
		MaxIdleConnsPerHost: 64,
		// This is shorter than the operator's idle timeout, so the operator never closes a connection that is being reused.
		IdleConnTimeout:       90 * time.Second,
		ResponseHeaderTimeout: time.Minute,
	}}
}

// RoundTrip sends a request to its URL's address, with Charon's cookies put back.
func (c *Client) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.URL.Scheme = "https"
	if cookies := withheldCookies(r.Context()); cookies != "" {
		r.Header.Set("Cookie", strings.Join(append([]string{cookies}, r.Header["Cookie"]...), "; "))
	}
	return c.transport.RoundTrip(r)
}
