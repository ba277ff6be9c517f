package main

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/quic-go/quic-go/http3"
)

// eachProtocol returns transports for HTTP/1.1, 2 and 3, in that order.
func eachProtocol(t *testing.T, name string) []http.RoundTripper {
	overQUIC := &http3.Transport{TLSClientConfig: asking(name)}
	t.Cleanup(func() { overQUIC.Close() })
	return []http.RoundTripper{&http.Transport{TLSClientConfig: asking(name)}, overTCP(asking(name)), overQUIC}
}

func TestTheClientAddressHeaderCountsOnlyFromATrustedProxy(t *testing.T) {
	t.Parallel()
	p := start(t, options{env: []string{"CHARON_CLIENT_ADDRESS_HEADER=CF-Connecting-IP"}})
	p.apply(addresses("banned", "192.0.2.9"), routed("ns/a", "a.test", denyingSet("banned"), always(forward(upstream(t)))))
	for _, test := range []struct{ from, header, want string }{
		{frontProxy, "CF-Connecting-IP: 192.0.2.1", "200 192.0.2.1 [192.0.2.1]"},
		{frontProxy, "cf-connecting-ip: 2001:db8::1", "200 2001:db8::1 [2001:db8::1]"},
		{frontProxy, "CF-Connecting-IP: 192.0.2.9", "403 192.0.2.9 []"},
		{frontProxy, "CF-Connecting-IP: nobody", "200 " + frontProxy + " [nobody]"},
		{frontProxy, "Accept: */*", "200 " + frontProxy + " []"},
		{"127.0.0.1", "CF-Connecting-IP: 192.0.2.9", "200 127.0.0.1 []"},
	} {
		answer := p.exchange(test.from, head("a.test", "/", test.header, "X-Forwarded-For: 198.51.100.1"))
		client := p.loggedLine(answer.Response).Request.ClientIP
		equal(t, fmt.Sprintf("%d %s %v", answer.StatusCode, client, answer.Header["Seen-Cf-Connecting-Ip"]), test.want)
	}
}

func TestAllowedUnderscoreHeadersPassUnlessTheySpellAHeaderThatAppsTrust(t *testing.T) {
	t.Parallel()
	p := start(t, options{allowUnderscores: true, env: []string{"CHARON_CLIENT_ADDRESS_HEADER=CF-Connecting-IP"}})
	edited := forward(upstream(t))
	edited["headers"] = object{"request": object{"set": object{"X-Tenant": []string{"a"}}, "delete": []string{"X-Debug"}}}
	p.apply(site("ns/a", "a.test", edited))
	headers := []string{"api_key", "kept", "api-version", "usual"}
	for _, name := range []string{
		"X_Forwarded_User", "x-forwarded_groups", "X_Forwarded_For", "X_Real_IP", "X_Request_Id", "CDN_Loop", "Charon_Probe", "Content_Length",
		"CF_Connecting_IP", "X_Tenant", "X_Debug", "api_version", "api.token", "X.Forwarded_User",
	} {
		headers = append(headers, name, "forged")
	}
	answers := []response{read(p.probe("ns/a https", "a.test", "/", headers...))}
	for _, transport := range eachProtocol(t, "a.test") {
		request := must(http.NewRequest("GET", "https://"+p.address("8443"), nil))
		request.Host = "a.test"
		for i := 0; i < len(headers); i += 2 {
			request.Header.Set(headers[i], headers[i+1])
		}
		answers = append(answers, read(must(transport.RoundTrip(request))))
	}
	for _, answer := range answers {
		equal(t, answer.Header.Get("Seen-Api_key")+" "+answer.Header.Get("Seen-Api-Version"), "kept usual")
		for name, values := range answer.Header {
			if values[0] == "forged" {
				t.Errorf("%s: %s", answer.Proto, name)
			}
		}
	}
	// The module that keeps the headers is also the list of trusted proxies.
	for from, want := range map[string]string{frontProxy: "192.0.2.1", "127.0.0.1": "127.0.0.1"} {
		equal(t, p.loggedLine(p.exchange(from, head("a.test", "/", "CF-Connecting-IP: 192.0.2.1")).Response).Request.ClientIP, want)
	}
}

func TestUnderscoreHeadersAreDroppedByDefault(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", forward(upstream(t))))
	for _, answer := range []response{p.get("a.test", "/", "api_key: a"), read(p.probe("ns/a http", "a.test", "/", "api_key", "a"))} {
		equal(t, answer.StatusCode, 200)
		equal(t, answer.Header.Get("Seen-Api_key"), "")
	}
}

func TestASiteWithoutTunnelsIgnoresOffersAndRefusesWebSockets(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	eager := serving(t, func(w http.ResponseWriter, _ *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		fmt.Fprint(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: TLS/1.2\r\n\r\n")
	})
	for host, address := range map[string]string{"a.test": upstream(t), "eager.test": eager} {
		p.apply(routed("ns/"+host, host,
			always(object{"handler": "charon_ignore_upgrades"}),
			when(object{"vars": object{"charon_upgrade": []string{"true"}}}, object{"handler": "charon_refuse", "status": 403}),
			always(balanced(object{"address": address})),
		))
	}
	for offer, want := range map[string]int{
		"TLS/1.2": 200, "TLS/1.2, HTTP/1.1": 200, "SPDY/3.1": 200, "h2c": 200, "websocket": 403, "WebSocket/13": 403, "TLS/1.2, websocket": 403,
	} {
		answer := p.get("a.test", "/", "Connection: Upgrade", "Upgrade: "+offer)
		equal(t, fmt.Sprint(offer, answer.StatusCode, answer.Header["Seen-Upgrade"], answer.Header["Seen-Connection"]), fmt.Sprint(offer, want, []string{}, []string{}))
	}
	refused := p.get("a.test", "/", "Connection: Upgrade", "Upgrade: websocket")
	equal(t, p.loggedLine(refused.Response).Error, "the host allows no WebSocket or other tunnel")
	conn, connect := p.send("127.0.0.1", strings.Replace(head("a.test:80", "a.test:80"), "GET", "CONNECT", 1))
	conn.Close()
	equal(t, connect.StatusCode >= 400, true)

	unasked := p.get("eager.test", "/", "Connection: Upgrade", "Upgrade: TLS/1.2")
	equal(t, unasked.StatusCode, 502)
	equal(t, p.loggedLine(unasked.Response).Error, "the upstream switched to a protocol that it was not offered")
}
