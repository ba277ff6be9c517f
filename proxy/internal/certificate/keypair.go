// Package certificate parses the keyPairs and certificates tables.
package certificate

import (
	"crypto"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"strings"
	"time"
	"unique"
)

// KeyPair is a chain with its key, ready for a handshake.
type KeyPair struct {
	// Fingerprint is the leaf's SHA-256.
	Fingerprint [sha256.Size]byte

	key  crypto.PrivateKey
	leaf []byte
	// issuers are most of a chain, and the same in most chains.
	issuers             []unique.Handle[string]
	notBefore, notAfter time.Time
}

// ParseKeyPair words its own errors, because the parsers' can quote their input.
func ParseKeyPair(raw json.RawMessage) (*KeyPair, error) {
	var spec struct {
		Chain string `json:"chain"`
		Key   string `json:"key"`
	}
	if json.Unmarshal(raw, &spec) != nil {
		return nil, errors.New("chain and key must be strings")
	}
	parsed, err := tls.X509KeyPair([]byte(spec.Chain), []byte(spec.Key))
	if err != nil {
		if strings.Contains(err.Error(), "does not match") {
			return nil, errors.New("the key does not match the certificate")
		}
		return nil, errors.New("the chain or the key is not valid PEM of a supported type")
	}
	return newKeyPair(parsed.PrivateKey, parsed.Certificate, parsed.Leaf), nil
}

// newKeyPair keeps only the dates of the parsed leaf, which is several times the size of the rest.
func newKeyPair(key crypto.PrivateKey, chain [][]byte, leaf *x509.Certificate) *KeyPair {
	pair := &KeyPair{Fingerprint: sha256.Sum256(chain[0]), key: key, leaf: chain[0], notBefore: leaf.NotBefore, notAfter: leaf.NotAfter}
	for _, issuer := range chain[1:] {
		pair.issuers = append(pair.issuers, unique.Make(string(issuer)))
	}
	return pair
}

// TLS is the pair as one handshake needs it.
func (p *KeyPair) TLS() *tls.Certificate {
	chain := [][]byte{p.leaf}
	for _, issuer := range p.issuers {
		chain = append(chain, []byte(issuer.Value()))
	}
	return &tls.Certificate{Certificate: chain, PrivateKey: p.key}
}

func (p *KeyPair) InDate(now time.Time) bool {
	return !now.Before(p.notBefore) && !now.After(p.notAfter)
}

// ParseCandidates returns the ids of a domain's key pairs, best first.
func ParseCandidates(raw json.RawMessage) ([]string, error) {
	var spec struct {
		KeyPairs []string `json:"keyPairs"`
	}
	err := json.Unmarshal(raw, &spec)
	return spec.KeyPairs, err
}
