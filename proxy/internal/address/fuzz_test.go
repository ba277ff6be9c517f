package address

import (
	"encoding/json"
	"net/netip"
	"strings"
	"testing"
)

func FuzzASetHoldsWhatItsPrefixesDo(f *testing.F) {
	f.Add("10.0.0.1/8 fe80::/10", "fe80::1%eth0")
	f.Add("::ffff:198.51.100.0/120 ::/0", "198.51.100.9")
	f.Add("10.0.0.0/9 10.128.0.0/32", "::ffff:10.128.0.1")
	f.Add("10.0.0.0/8/16", "10.0.0.1")
	f.Fuzz(func(t *testing.T, list, address string) {
		client, err := netip.ParseAddr(address)
		if err != nil {
			return
		}
		want, sound, bare := false, true, client.WithZone("").Unmap()
		for _, text := range strings.Fields(list) {
			prefix, err := netip.ParsePrefix(text)
			sound = sound && err == nil
			want = want || prefix.Contains(bare) || prefix.Masked().Addr().Is4In6() && prefix.Contains(netip.AddrFrom16(bare.As16()))
		}
		raw, _ := json.Marshal(map[string][]string{"prefixes": strings.Fields(list)})
		set, err := ParseSet(raw, &CountryFile{})
		if (err == nil) != sound || sound && set.Contains(client) != want {
			t.Errorf("want %v; error: %v", want, err)
		}
	})
}
