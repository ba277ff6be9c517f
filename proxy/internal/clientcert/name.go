package clientcert

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"slices"
	"strings"
)

// attributeNames are OpenSSL's, which apps behind nginx and Apache know.
var attributeNames = map[string]string{
	"2.5.4.3": "CN", "2.5.4.4": "SN", "2.5.4.5": "serialNumber", "2.5.4.6": "C", "2.5.4.7": "L", "2.5.4.8": "ST",
	"2.5.4.9": "street", "2.5.4.10": "O", "2.5.4.11": "OU", "2.5.4.12": "title", "2.5.4.17": "postalCode", "2.5.4.42": "GN",
	"0.9.2342.19200300.100.1.1": "UID", "0.9.2342.19200300.100.1.25": "DC", "1.2.840.113549.1.9.1": "emailAddress",
}

// distinguishedName writes a name as RFC 4514 does, in printable ASCII. Go's pkix.Name would reorder the attributes,
// drop a repeated one and leave control characters as they are.
func distinguishedName(der []byte) string {
	var sequence pkix.RDNSequence
	if _, err := asn1.Unmarshal(der, &sequence); err != nil {
		return fmt.Sprintf("#%X", der)
	}
	var parts []string
	for _, set := range slices.Backward(sequence) {
		var attributes []string
		for _, attribute := range set {
			attributes = append(attributes, formatAttribute(attribute))
		}
		parts = append(parts, strings.Join(attributes, "+"))
	}
	return strings.Join(parts, ",")
}

func formatAttribute(attribute pkix.AttributeTypeAndValue) string {
	name := attribute.Type.String()
	if known, ok := attributeNames[name]; ok {
		name = known
	}
	if text, ok := attribute.Value.(string); ok {
		return name + "=" + escapeValue(text)
	}
	der, _ := asn1.Marshal(attribute.Value)
	return fmt.Sprintf("%s=#%X", name, der)
}

func escapeValue(text string) string {
	var out strings.Builder
	for i, c := range []byte(text) {
		switch {
		// A space at either end is in hexadecimal too, since a header's value loses a final space.
		case c < ' ' || c > '~' || c == ' ' && (i == 0 || i == len(text)-1):
			fmt.Fprintf(&out, `\%02X`, c)
		case strings.IndexByte(`,+"\<>;`, c) >= 0 || c == '#' && i == 0:
			out.Write([]byte{'\\', c})
		default:
			out.WriteByte(c)
		}
	}
	return out.String()
}
