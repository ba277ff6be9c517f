// Package upstream forwards a request: it picks a backend and one of its pods, and tries again where that is safe.
package upstream

import (
	"encoding/json"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
)

// PodsSpec is a row of the table "pods": the endpoints of one Service port. Its key is any text.
type PodsSpec struct {
	Ready []PodSpec `json:"ready"`
	// Terminating pods still serve. They get requests only if no ready pod takes them.
	Terminating []PodSpec `json:"terminating"`
	// ClientAffinity is the Service's `sessionAffinity: ClientIP`. It overrides a backend's Balance.
	ClientAffinity bool `json:"clientAffinity"`
}

// PodSpec is one endpoint.
type PodSpec struct {
	// Address is an IP address and a port, such as 10.1.0.7:8080 or [fd00::7]:8080.
	Address string `json:"address"`
	// ID names the pod in a way that clients cannot guess, since affinity cookies hold its hash. If it is empty,
	// the address is used.
	ID string `json:"id"`
	// ForNodes and ForZones are the endpoint's hints, which Kubernetes derives from the Service's
	// trafficDistribution. As in kube-proxy, hints of one kind count only if every ready pod has them.
	ForNodes []string `json:"forNodes"`
	ForZones []string `json:"forZones"`
}

// NodeSpec is a row of the table "nodes", whose key is the name of a node that runs a proxy. A proxy reads the
// row that CHARON_NODE_NAME names.
type NodeSpec struct {
	Zone string `json:"zone"`
}

// ForwardSpec is the handler charon_forward. It holds no placeholders outside Headers, so its text is not escaped.
type ForwardSpec struct {
	Handler string `json:"handler"`
	// Headers is that of reverse_proxy, and the site's requestHeaders apply over it in the same way.
	Headers  *headers.Handler `json:"headers"`
	Backends []BackendSpec    `json:"backends"`
}

// BackendSpec is one upstream. It has exactly one of Address, DNS and Unavailable.
type BackendSpec struct {
	// Weight is the backend's share of the requests. It is 1 if left out, and 0 means none.
	Weight *uint32 `json:"weight"`
	// ID tells the backends of a handler apart in affinity cookies, so it must not change with their order or
	// weights. If it is empty, Pods, Address or the DNS name is used.
	ID string `json:"id"`
	// Unavailable makes the backend's share of the requests get 503. The text is the cause for the log.
	Unavailable string `json:"unavailable"`

	// Pods is the key of a row of "pods". Without it, or without that row, requests go to Address or DNS.
	Pods string `json:"pods"`
	// Address is host:port: a Service's cluster address, or the host of a URL. With Pods it is the last resort.
	Address string `json:"address"`
	// DNS takes the place of Address for a headless Service.
	DNS *DNSSpec `json:"dns"`

	// Balance is LeastRequests, which is the default, RoundRobin or ClientAddress. Among several backends,
	// a client also keeps its backend if all of them have ClientAddress.
	Balance  string        `json:"balance"`
	Affinity *AffinitySpec `json:"affinity"`

	// BasePath is put before the request's path. It is percent-encoded already, and has no final slash.
	BasePath string `json:"base_path"`
	// Host replaces the client's Host header, unless the request's header edits set one.
	Host             string         `json:"host"`
	RewriteRedirects *RedirectsSpec `json:"rewrite_redirects"`

	Retries     *RetriesSpec     `json:"retries"`
	HealthCheck *HealthCheckSpec `json:"health_check"`
	Transport   TransportSpec    `json:"transport"`
}

// DNSSpec finds pods by the A and AAAA records of Name if it has a Port, or else by the SRV records of PortName.
type DNSSpec struct {
	Name     string `json:"name"`
	Port     uint16 `json:"port"`
	PortName string `json:"port_name"`
}

// AffinitySpec keeps a client with its backend and pod by a cookie.
type AffinitySpec struct {
	Cookie string `json:"cookie"`
	// MaxAge is left out for a cookie that ends with the browser's session.
	MaxAge caddy.Duration `json:"max_age"`
}

// RedirectsSpec gives the public scheme, host and port to a Location header that names the upstream: by the address
// that was dialled, Address, the DNS name, Host, the TLS server name or one of Names.
type RedirectsSpec struct {
	// Names are further host names of the upstream, without ports, such as shop and shop.team.svc.
	Names []string `json:"names"`
	// In such a Location, and in one that is only a path, the path prefix From becomes To. They undo a base path
	// and a stripped prefix. Both are percent-encoded already, and have no final slash.
	From string `json:"from"`
	To   string `json:"to"`
}

// RetriesSpec limits the repeats of an idempotent request that the upstream may have acted on. A request that
// it cannot have acted on is always tried elsewhere, whatever its method.
type RetriesSpec struct {
	// Attempts counts the repeats, without the first try. It is 2 if left out, and at most 10. With 0, a request
	// that a stopping pod has read only in part is not sent again either, and none gets an Expect header.
	Attempts *int `json:"attempts"`
	// Statuses are the answers that cause a repeat, as a broken connection does.
	Statuses []int `json:"statuses"`
}

// HealthCheckSpec has each proxy send GET requests to a backend's Address. It is ignored with Pods or DNS.
type HealthCheckSpec struct {
	// Path may have a query. BasePath is not put before it.
	Path string `json:"path"`
	// Interval is 10 seconds if left out, and at least 1 second.
	Interval caddy.Duration `json:"interval"`
	// Host is the check's Host header. It is the backend's Host if left out, or else its Address.
	Host string `json:"host"`
}

// TransportSpec says how to connect. The backends of one namespace that have equal ones share their connections.
type TransportSpec struct {
	// Protocol is "http", which is the default, "https", "h2c", or "operator" for the portal, which ignores
	// the other fields.
	Protocol string `json:"protocol"`
	// HTTP1 keeps "https" from offering HTTP/2.
	HTTP1 bool     `json:"http1"`
	TLS   *TLSSpec `json:"tls"`
	// Deny is {prefixes: [CIDR]}, the addresses that are never connected to.
	Deny json.RawMessage `json:"deny"`

	// ConnectTimeout is for each address that is tried, and 3 seconds if left out.
	ConnectTimeout caddy.Duration `json:"connect_timeout"`
	// Timeout is the wait for the response's header, from the end of the request. Without it there is no limit.
	Timeout caddy.Duration `json:"timeout"`
	// IdleTimeout closes an unused connection. If left out it is 4 seconds, or 2 minutes with TLS.
	IdleTimeout caddy.Duration `json:"idle_timeout"`
}

// TLSSpec applies to the protocol "https".
type TLSSpec struct {
	// ServerName is the host of the backend's Address if left out.
	ServerName string `json:"server_name"`
	// Roots are certificates in DER and base64. Without any, the system's are used.
	Roots              [][]byte `json:"roots"`
	InsecureSkipVerify bool     `json:"insecure_skip_verify"`
	// RSAKeyExchange also offers the cipher suites without forward secrecy.
	RSAKeyExchange bool `json:"rsa_key_exchange"`
	// ClientKeyPair is the key of a row of "keyPairs". While that row is missing, the backend answers 503.
	ClientKeyPair string `json:"client_key_pair"`
}
