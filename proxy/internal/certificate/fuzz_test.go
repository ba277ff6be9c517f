package certificate

import (
	"crypto"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"slices"
	"strings"
	"testing"
	"time"
)

func FuzzAKeyPairMatchesItsLeafOrIsRefusedUnquoted(f *testing.F) {
	var chains, keys []string
	for range 2 {
		pair, _ := NewPlaceholder(time.Now())
		key, _ := x509.MarshalPKCS8PrivateKey(pair.key)
		chains = append(chains, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.leaf})))
		keys = append(keys, string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	}
	f.Add(chains[0]+chains[1], keys[0])
	f.Add(chains[0], keys[1])
	f.Add(keys[0], chains[0])
	f.Fuzz(func(t *testing.T, chain, key string) {
		raw, _ := json.Marshal(map[string]string{"chain": chain, "key": key})
		pair, err := ParseKeyPair(raw)
		if err != nil {
			if !slices.Contains([]string{"the key does not match the certificate", "the chain or the key is not valid PEM of a supported type"}, err.Error()) {
				t.Errorf("another's error: %v", err)
			}
			return
		}
		served := pair.TLS()
		leaf, err := x509.ParseCertificate(served.Certificate[0])
		if err != nil || !leaf.PublicKey.(interface{ Equal(crypto.PublicKey) bool }).Equal(served.PrivateKey.(crypto.Signer).Public()) {
			t.Fatalf("the key is not the leaf's; error: %v", err)
		}
		var sent [][]byte
		for block, rest := pem.Decode([]byte(strings.ToValidUTF8(chain, "?"))); block != nil; block, rest = pem.Decode(rest) {
			if block.Type == "CERTIFICATE" {
				sent = append(sent, block.Bytes)
			}
		}
		if !slices.EqualFunc(served.Certificate, sent, slices.Equal) {
			t.Error("another chain is served than was sent")
		}
	})
}
