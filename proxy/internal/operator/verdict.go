package operator

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"charon.dev/proxy/internal/control"
)

const (
	forwardAuthPath = "/.charon/forward-auth"
	callbackPath    = "/.charon/callback"
	maxVerdictBytes = 64 << 10
)

var (
	// IdentityHeaders tell an upstream who is signed in.
	IdentityHeaders = []string{"X-Forwarded-User", "X-Forwarded-Groups", "X-Forwarded-Name"}
	// askedHeaders let the operator tell a page view from a script's request, and choose the language of its answer.
	askedHeaders = []string{"Accept", "Accept-Language", "Sec-Fetch-Mode", "X-Requested-With"}
)

// Question asks whether a request may enter a site.
type Question struct {
	Operator, Site string
	// Origin and URI make the URL that the client asked for.
	Origin, URI, Upgrade string
	Request              *http.Request
}

// Verdict is the operator's answer. It may be shared, so it must not be changed.
type Verdict struct {
	Status int
	Header http.Header
	Body   []byte
}

func (v *Verdict) Admits() bool { return v != nil && v.Status == http.StatusNoContent }

// Judge fails if the operator gives no verdict in time.
func (c *Client) Judge(q Question) (*Verdict, error) {
	ctx, cancel := context.WithTimeout(q.Request.Context(), timeout)
	defer cancel()
	ask := func() (*Verdict, error) {
		verdict, err := c.ask(ctx, q)
		if err != nil && ctx.Err() == nil {
			// The replica may have just left; the Service leads to another.
			return c.ask(ctx, q)
		}
		return verdict, err
	}
	cookies := withheldCookies(ctx)
	if cookies == "" || q.Request.URL.Path == callbackPath {
		return ask()
	}
	return c.admissions.get(ctx, keyOf(q.Site, q.Origin, cookies), ask)
}

// loginKey identifies one browser's login at one origin of a site.
type loginKey [sha256.Size]byte

func keyOf(parts ...string) loginKey { return sha256.Sum256([]byte(strings.Join(parts, "\n"))) }

func (c *Client) ask(ctx context.Context, q Question) (*Verdict, error) {
	header := http.Header{
		"Charon-Site":    {q.Site},
		"Charon-Method":  {q.Request.Method},
		"Charon-Url":     {q.Origin + q.URI},
		"Charon-Upgrade": {q.Upgrade},
	}
	for _, name := range askedHeaders {
		if values := q.Request.Header[name]; values != nil {
			header[name] = values
		}
	}
	return c.call(ctx, http.MethodGet, q.Operator, header, nil)
}

// call sends one request to the operator's forward-auth endpoint. A status of 500 or more is an error.
func (c *Client) call(ctx context.Context, method, address string, header http.Header, content io.Reader) (*Verdict, error) {
	target := url.URL{Scheme: "https", Host: address, Path: forwardAuthPath}
	request, err := http.NewRequestWithContext(ctx, method, target.String(), content)
	if err != nil {
		return nil, err
	}
	request.Host, request.Header = control.OperatorName, header
	response, err := c.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxVerdictBytes))
	if err != nil {
		return nil, err
	}
	if response.StatusCode >= http.StatusInternalServerError {
		return nil, fmt.Errorf("the operator answered %d", response.StatusCode)
	}
	return &Verdict{response.StatusCode, response.Header, body}, nil
}
