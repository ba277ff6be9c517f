// Package clientcert has the gate that admits clients by their TLS certificates.
//
// The handshake only asks for a certificate, and proves that the client has its key. Each request is then judged
// against the site's present CAs and the present time, so an open connection gains nothing from its age. A client
// without a certificate gets an answer that it can read, and a monitor can tell that a gate gave it.
package clientcert

import (
	"crypto/x509"
	"errors"
	"net/http"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/certificate"
	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/record"
	"charon.dev/proxy/internal/site"
)

func init() { caddy.RegisterModule(new(Handler)) }

const gateName = "ClientCertificate"

const (
	verifyHeader      = "Charon-Client-Verify"
	subjectHeader     = "Charon-Client-Subject"
	issuerHeader      = "Charon-Client-Issuer"
	serialHeader      = "Charon-Client-Serial"
	fingerprintHeader = "Charon-Client-Fingerprint"
)

// Headers tell an upstream about the client's certificate. The dispatcher removes a client's own on every site.
var Headers = []string{verifyHeader, subjectHeader, issuerHeader, serialHeader, fingerprintHeader}

// Handler guards a whole site, whose handshakes ask for a certificate because it has this handler.
type Handler struct {
	// Roots are in DER.
	Roots    [][]byte `json:"roots"`
	Optional bool     `json:"optional"`

	verifier verifier
}

func (*Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_client_certificate", New: func() caddy.Module { return new(Handler) }}
}

func (h *Handler) Provision(caddy.Context) (err error) {
	if len(h.Roots) == 0 {
		return errors.New("roots are required")
	}
	h.verifier.roots, err = certificate.ParseRoots(h.Roots)
	return err
}

// rootsOf returns the CAs whose certificates a site accepts, or nil if it asks for none.
func rootsOf(target *site.Site) *x509.CertPool {
	if handler, ok := site.FindModule[*Handler](target); ok {
		return handler.verifier.roots
	}
	return nil
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	switch {
	case origin.Probe.Of(r) == "true":
		r.Header.Set(verifyHeader, "NONE")
	case r.TLS == nil || !r.TLS.HandshakeComplete:
		return refuse(w, r, http.StatusForbidden, "a client certificate needs TLS up to this proxy")
	case site.Normalize(r.TLS.ServerName) != origin.Host.Of(r):
		return refuse(w, r, http.StatusMisdirectedRequest, "the connection was made for another server name")
	case len(r.TLS.PeerCertificates) > 0:
		verdict := h.verifier.judge(r.TLS.PeerCertificates, time.Now())
		if verdict.problem != "" {
			return refuseConnection(w, r, verdict.problem)
		}
		admit(r, verdict)
	case h.Optional:
		r.Header.Set(verifyHeader, "NONE")
	default:
		return refuseConnection(w, r, "the client sent no certificate")
	}
	return next.ServeHTTP(w, r)
}

func admit(r *http.Request, verdict *verdict) {
	if recheck := gate.RecheckOf(r); recheck != nil {
		recheck.RepeatWhen(func() bool { return time.Now().After(verdict.until) })
	}
	r.Header.Set(verifyHeader, "SUCCESS")
	r.Header.Set(subjectHeader, verdict.subject)
	r.Header.Set(issuerHeader, verdict.issuer)
	r.Header.Set(serialHeader, verdict.serial)
	r.Header.Set(fingerprintHeader, verdict.fingerprint)
	record.Of(r.Context()).User = verdict.subject
}

// refuseConnection also ends the connection, since only a new handshake can bring another certificate. Go's HTTP/2
// server turns the header into a GOAWAY; HTTP/3 has no such means.
func refuseConnection(w http.ResponseWriter, r *http.Request, cause string) error {
	if r.ProtoMajor < 3 {
		w.Header().Set("Connection", "close")
	}
	return refuse(w, r, http.StatusForbidden, cause)
}

func refuse(w http.ResponseWriter, r *http.Request, status int, cause string) error {
	record.Of(r.Context()).Cause = cause
	return gate.Refuse(w, gateName, status)
}
