package address

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync"

	"github.com/oschwald/maxminddb-golang/v2"
)

// CountryFile is a database in MaxMind's format that is opened when a set first needs it.
type CountryFile struct {
	Path string

	mu     sync.Mutex
	opened *countries
}

// open tries again after a failure, so sets that are parsed after the file appears can use it.
func (f *CountryFile) open() (*countries, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.Path == "" {
		return nil, errors.New("country database: CHARON_COUNTRY_DATABASE is not set")
	}
	if f.opened == nil {
		opened, err := readCountries(f.Path)
		if err != nil {
			return nil, fmt.Errorf("country database %s: %w", f.Path, err)
		}
		f.opened = opened
	}
	return f.opened, nil
}

type countries struct {
	reader *maxminddb.Reader
	// field is the path to the country's code within a record.
	field []any
}

// readCountries reads the file into memory. If it were memory-mapped, overwriting it would crash the proxy.
func readCountries(path string) (*countries, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	reader, err := maxminddb.OpenBytes(content)
	if err != nil {
		return nil, err
	}
	// A database of something else, such as networks' owners, would let everyone past a deny rule.
	remaining := 10_000
	for record := range reader.Networks() {
		if err := record.Err(); err != nil {
			return nil, err
		}
		for _, field := range [][]any{{"country", "iso_code"}, {"country_code"}} {
			var code string
			if record.DecodePath(&code, field...) == nil && code != "" {
				return &countries{reader, field}, nil
			}
		}
		if remaining--; remaining == 0 {
			break
		}
	}
	return nil, errors.New("its records have neither country.iso_code nor country_code")
}

// of returns "" for an address with no known country.
func (c *countries) of(addr netip.Addr) (code string, err error) {
	if addr.Is6() && c.reader.Metadata.IPVersion == 4 {
		return "", nil
	}
	err = c.reader.Lookup(addr).DecodePath(&code, c.field...)
	return code, err
}
