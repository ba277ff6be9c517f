// Package origin works out the scheme, host and port that a client asked for, and passes them to a site's routes in vars.
package origin

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/site"
)

// Var is the name of one of Caddy's request vars.
type Var string

const (
	Site    Var = "charon_site"
	Scheme  Var = "charon_scheme"
	Host    Var = "charon_host"
	Port    Var = "charon_port"
	Upgrade Var = "charon_upgrade"
	Probe   Var = "charon_probe"

	EntryPoint Var = "charon_entry_point"
)

func (v Var) Set(r *http.Request, value string) { caddyhttp.SetVar(r.Context(), string(v), value) }

func (v Var) Of(r *http.Request) string {
	value, _ := caddyhttp.GetVar(r.Context(), string(v)).(string)
	return value
}

// Namespace returns the namespace of the site that serves the request.
func Namespace(r *http.Request) string {
	namespace, _, _ := strings.Cut(Site.Of(r), "/")
	return namespace
}

// IsTrusted reports whether the request's peer is one of the chart's trusted proxies.
func IsTrusted(r *http.Request) bool {
	return caddyhttp.GetVar(r.Context(), caddyhttp.TrustedProxyVarKey) == true
}

// frontProxyHeaders are kept only if a trusted proxy sent them. reverse_proxy does the same for X-Forwarded-For,
// -Proto and -Host.
var frontProxyHeaders = []string{"Forwarded", "X-Real-Ip", "X-Forwarded-Port"}

// Describe removes the headers that only a front proxy may set, and sets the vars for the scheme, host and port.
func Describe(r *http.Request, host, port string) {
	secure := r.TLS != nil
	if IsTrusted(r) {
		secure = secure || strings.EqualFold(nearestHop(r.Header["X-Forwarded-Proto"]), "https")
		port = cmp.Or(validPort(nearestHop(r.Header["X-Forwarded-Port"])), port)
	} else {
		for _, name := range frontProxyHeaders {
			delete(r.Header, name)
		}
	}
	scheme, defaultPort := "http", "80"
	if secure {
		scheme, defaultPort = "https", "443"
	}
	Scheme.Set(r, scheme)
	Host.Set(r, host)
	Port.Set(r, cmp.Or(port, defaultPort))
}

// ScreenUpgrade reports whether the request asks for a tunnel. It drops an offer of h2c, since
// requests inside that tunnel would pass none of the site's checks.
func ScreenUpgrade(r *http.Request) bool {
	var protocols []string
	for _, line := range r.Header["Upgrade"] {
		for protocol := range strings.SplitSeq(line, ",") {
			protocol = strings.TrimSpace(protocol)
			if name, _, _ := strings.Cut(protocol, "/"); name != "" && !strings.EqualFold(name, "h2c") {
				protocols = append(protocols, protocol)
			}
		}
	}
	delete(r.Header, "Upgrade")
	delete(r.Header, "Http2-Settings")
	if len(protocols) > 0 {
		r.Header.Set("Upgrade", strings.Join(protocols, ", "))
	}
	upgrade := len(protocols) > 0 || IsExtendedConnect(r)
	Upgrade.Set(r, strconv.FormatBool(upgrade))
	return upgrade
}

// IsExtendedConnect is true for a WebSocket over HTTP/2, which puts the protocol in a header, or HTTP/3, which puts it in Proto.
func IsExtendedConnect(r *http.Request) bool {
	return r.Method == http.MethodConnect && (r.Header.Get(":protocol") != "" || !strings.HasPrefix(r.Proto, "HTTP/"))
}

// SplitHost returns the normalized host, and the port if there is a valid one.
func SplitHost(authority string) (host, port string) {
	if colon := strings.LastIndexByte(authority, ':'); colon > strings.LastIndexByte(authority, ']') {
		authority, port = authority[:colon], validPort(authority[colon+1:])
	}
	return site.Normalize(authority), port
}

func validPort(text string) string {
	if text == "" {
		return ""
	}
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil || port == 0 {
		return ""
	}
	return strconv.FormatUint(port, 10)
}

// nearestHop returns a header's last value: the only one that the trusted proxy vouches for.
func nearestHop(lines []string) string {
	if len(lines) == 0 {
		return ""
	}
	line := lines[len(lines)-1]
	return strings.TrimSpace(line[strings.LastIndexByte(line, ',')+1:])
}
