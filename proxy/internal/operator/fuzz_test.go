package operator

import (
	"net/http"
	"slices"
	"strings"
	"testing"
)

func FuzzCookiesAreSplitWithoutLossOrLeak(f *testing.F) {
	f.Add("a=1; charon_session=x;b=\"2\"", "__Host-charon_login=y")
	f.Add(";\tcharon_=;;", "my_charon_x=1; c=charon_")
	f.Fuzz(func(t *testing.T, first, second string) {
		pairs := func(lines ...string) (ours, others []string) {
			for _, pair := range strings.Split(strings.Join(lines, ";"), ";") {
				if pair = strings.Trim(pair, " \t"); strings.HasPrefix(pair, "charon_") || strings.HasPrefix(pair, "__Host-charon_") {
					ours = append(ours, pair)
				} else if pair != "" {
					others = append(others, pair)
				}
			}
			return ours, others
		}
		r := &http.Request{Header: http.Header{"Cookie": {first, second}}}
		withheld, stolen := pairs(withheldCookies(WithholdCookies(r)))
		leaked, kept := pairs(r.Header["Cookie"]...)
		if ours, others := pairs(first, second); leaked != nil || stolen != nil || !slices.Equal(withheld, ours) || !slices.Equal(kept, others) {
			t.Errorf("the upstream gets %q, the operator %q and %q", r.Header["Cookie"], withheld, stolen)
		}
	})
}
