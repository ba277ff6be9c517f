package origin

import (
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/net/http/httpguts"
)

func FuzzEverySpellingOfAHostIsOneHost(f *testing.F) {
	for _, authority := range []string{"A.Test.:8080", "[::1]:80", "[::1]", "a.test:", "a.test:0", "a.test:65536", "a:b:080", ""} {
		f.Add(authority)
	}
	f.Fuzz(func(t *testing.T, authority string) {
		if !httpguts.ValidHostHeader(authority) {
			return
		}
		host, port := SplitHost(authority)
		if upper, _ := SplitHost(strings.ToUpper(authority)); upper != host {
			t.Errorf("%q in capitals is %q", host, upper)
		}
		if number, _ := strconv.Atoi(port); port != "" && (number < 1 || number > 65535 || strconv.Itoa(number) != port) {
			t.Errorf("port %q", port)
		}
		if name, _, err := net.SplitHostPort(authority); err == nil && authority[0] != '[' && !strings.EqualFold(strings.TrimSuffix(name, "."), host) {
			t.Errorf("Go reads %q, and the proxy %q", name, host)
		}
	})
}

func FuzzNoOfferOfH2CPasses(f *testing.F) {
	f.Add("websocket", "")
	f.Add("H2C/1.0 , websocket", ",h2c,")
	f.Fuzz(func(t *testing.T, first, second string) {
		r := &http.Request{Header: http.Header{"Upgrade": {first, second}}}
		upgrade, left := ScreenUpgrade(r), r.Header["Upgrade"]
		if httpguts.HeaderValuesContainsToken(left, "h2c") || upgrade != (left != nil) {
			t.Errorf("%q is left; upgrade: %v", left, upgrade)
		}
		if httpguts.HeaderValuesContainsToken([]string{first, second}, "websocket") && !httpguts.HeaderValuesContainsToken(left, "websocket") {
			t.Errorf("websocket is gone from %q", left)
		}
	})
}
