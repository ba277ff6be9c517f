package clientcert

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

const (
	maxChainLength = 8
	maxVerdicts    = 1024
	// refusalLifetime keeps a bad chain from costing a verification for each request, and is short because a new
	// certificate may be refused only for the difference between two clocks.
	refusalLifetime = 5 * time.Second
)

// verdict is what one chain's verification found. Requests share it, so it must not be changed.
type verdict struct {
	// problem is empty if the certificate is accepted.
	problem string
	// until is when the verdict must be reached anew.
	until time.Time

	subject, issuer, serial, fingerprint string
}

// verifier remembers its verdicts, so that only a client's first request pays for checking signatures.
type verifier struct {
	roots *x509.CertPool

	mu       sync.Mutex
	verdicts map[[sha256.Size]byte]func() *verdict
}

// judge takes the certificates as the client sent them, its own first.
func (v *verifier) judge(chain []*x509.Certificate, now time.Time) *verdict {
	if len(chain) > maxChainLength {
		return &verdict{problem: fmt.Sprintf("the client sent more than %d certificates", maxChainLength)}
	}
	digest := sha256.New()
	for _, link := range chain {
		digest.Write(link.Raw)
	}
	key := [sha256.Size]byte(digest.Sum(nil))
	if known := v.remembered(key, chain, now)(); !now.After(known.until) {
		return known
	}
	v.mu.Lock()
	delete(v.verdicts, key)
	v.mu.Unlock()
	return v.remembered(key, chain, now)()
}

// remembered returns a function that verifies the chain once, however many requests come at the same time.
func (v *verifier) remembered(key [sha256.Size]byte, chain []*x509.Certificate, now time.Time) func() *verdict {
	v.mu.Lock()
	defer v.mu.Unlock()
	if known := v.verdicts[key]; known != nil {
		return known
	}
	if v.verdicts == nil || len(v.verdicts) >= maxVerdicts {
		v.verdicts = map[[sha256.Size]byte]func() *verdict{}
	}
	v.verdicts[key] = sync.OnceValue(func() *verdict { return v.verify(chain, now) })
	return v.verdicts[key]
}

func (v *verifier) verify(chain []*x509.Certificate, now time.Time) *verdict {
	leaf := chain[0]
	options := x509.VerifyOptions{
		Roots: v.roots, Intermediates: x509.NewCertPool(), CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	paths, err := leaf.Verify(options)
	if err == nil && leaf.KeyUsage != 0 && leaf.KeyUsage&x509.KeyUsageDigitalSignature == 0 {
		// Go checks only the extended key usage.
		err = x509.CertificateInvalidError{Reason: x509.IncompatibleUsage}
	}
	if err != nil {
		return &verdict{problem: problemOf(err), until: now.Add(refusalLifetime)}
	}
	fingerprint := sha256.Sum256(leaf.Raw)
	return &verdict{
		until:   slices.MinFunc(paths[0], func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter,
		subject: distinguishedName(leaf.RawSubject), issuer: distinguishedName(leaf.RawIssuer),
		serial: fmt.Sprintf("%X", leaf.SerialNumber.Bytes()), fingerprint: hex.EncodeToString(fingerprint[:]),
	}
}

// problemOf uses fixed words, because Go's messages quote text of any length that the client has chosen.
func problemOf(err error) string {
	invalid, ok := errors.AsType[x509.CertificateInvalidError](err)
	switch {
	case ok && invalid.Reason == x509.Expired:
		return "the client's certificate or its CA has expired, or is not valid yet"
	case ok && invalid.Reason == x509.IncompatibleUsage:
		return "the client's certificate is not for client authentication"
	}
	return "the client's certificate has no valid chain to the host's CAs"
}
