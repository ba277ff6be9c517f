package certificate

import (
	"crypto/x509"
	"fmt"
)

// ParseRoots makes a pool of CA certificates in DER.
func ParseRoots(roots [][]byte) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	for i, der := range roots {
		root, err := x509.ParseCertificate(der)
		if err != nil {
			return nil, fmt.Errorf("CA certificate %d: %w", i+1, err)
		}
		pool.AddCert(root)
	}
	return pool, nil
}
