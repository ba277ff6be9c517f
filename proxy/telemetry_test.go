package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"

	"charon.dev/proxy/internal/telemetry"
)

type accessLine struct {
	Site, Gate, Upstream, Error string
	Status                      int
	RequestID                   string   `json:"request_id"`
	TraceID                     string   `json:"trace_id"`
	User                        string   `json:"user_id"`
	WAFRules                    []int    `json:"waf_rules"`
	UpstreamStatus              int      `json:"upstream_status"`
	UpstreamDuration            *float64 `json:"upstream_duration"`
	Retries                     *int
	ResponseHeaders             http.Header `json:"resp_headers"`
	Request                     struct {
		ClientIP string `json:"client_ip"`
		Headers  http.Header
	}
}

// loggedLine waits for the line of the access log that has the answer's id.
func (p *proxy) loggedLine(answer *http.Response) (line accessLine) {
	p.t.Helper()
	id := `"` + answer.Header.Get("X-Request-Id") + `"`
	eventually(p.t, "the log has "+id, func() bool {
		for text := range strings.Lines(p.read("stdout")) {
			if strings.Contains(text, id) && strings.HasSuffix(text, "\n") {
				check(json.Unmarshal([]byte(text), &line))
				return true
			}
		}
		return false
	})
	return line
}

func serving(t testing.TB, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

var generatedID = regexp.MustCompile(`^[0-9a-f]{32}$`)

func TestEveryAnswerHasOneRequestIdWhichTheUpstreamAndTheLogHaveToo(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	echo := serving(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header()["X-Request-Id"] = r.Header["X-Request-Id"]
		w.WriteHeader(http.StatusEarlyHints)
	})
	p.apply(
		site("ns/a", "a.test", forward(upstream(t))), site("ns/echo", "echo.test", forward(echo)),
		site("ns/dead", "dead.test", forward(p.address("1"))), site("ns/text", "text.test", text("a")),
		routed("ns/closed", "closed.test", denyingSet("absent")),
	)
	seen := map[string]bool{}
	requireOneID := func(answer *http.Response) {
		t.Helper()
		ids := strings.Join(answer.Header["X-Request-Id"], ",")
		if !generatedID.MatchString(ids) || seen[ids] {
			t.Fatalf("the %d has the ids %q", answer.StatusCode, ids)
		}
		seen[ids] = true
		equal(t, p.loggedLine(answer).RequestID, ids)
	}
	for _, transport := range eachProtocol(t, "a.test") {
		for _, host := range []string{"a.test", "echo.test", "dead.test", "text.test", "closed.test", "unknown.test"} {
			requireOneID(p.over(transport, host).Response)
		}
		answer := p.over(transport, "a.test")
		equal(t, answer.Header.Get("Seen-X-Request-Id"), answer.Header.Get("X-Request-Id"))
	}
	requireOneID(p.get("a.test", "/a/..%2Fb").Response)
	requireOneID(read(p.probe("ns/a http", "a.test", "/")).Response)
	conn, upgraded := p.send("127.0.0.1", head("a.test", "/", "Connection: Upgrade", "Upgrade: websocket"))
	conn.Close()
	requireOneID(upgraded)
}

func TestOnlyATrustedProxysWellFormedIdIsKept(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", forward(upstream(t))))
	const uuid = "0b7e4c1a-55d1-4a7b-9d0e-3f6a2c8e9b10"
	idFor := func(from string, headers ...string) string {
		answer := p.exchange(from, head("a.test", "/", headers...))
		equal(t, strings.Join(answer.Header["Seen-X-Request-Id"], ","), answer.Header.Get("X-Request-Id"))
		return answer.Header.Get("X-Request-Id")
	}
	equal(t, idFor(frontProxy, "X-Request-Id: "+uuid), uuid)
	for _, id := range []string{
		idFor("127.0.0.1", "X-Request-Id: "+uuid),
		idFor("127.0.0.1", "Connection: X-Request-Id"),
		idFor(frontProxy, "X-Request-Id: <b>"),
		idFor(frontProxy, "X-Request-Id: "),
		idFor(frontProxy, "X-Request-Id: "+strings.Repeat("a", 129)),
		idFor(frontProxy, "X-Request-Id: a", "X-Request-Id: b"),
	} {
		if !generatedID.MatchString(id) {
			t.Errorf("the id is %q", id)
		}
	}
	equal(t, p.loggedLine(p.get("a.test", "/", "X-Request-Id: mine").Response).Request.Headers.Get("X-Request-Id"), "mine")
}

func TestAnAppsOwnIdAndAHostsEditsOutrankTheProxysId(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	own := serving(t, func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("X-Request-Id", "the-apps") })
	editing := func(operations object) []object {
		proxy := forward(upstream(t))
		proxy["headers"] = object{"request": operations}
		response := object{"deferred": true, "set": operations["set"], "delete": operations["delete"]}
		return []object{{"handler": "headers", "response": response}, proxy}
	}
	p.apply(
		site("ns/own", "own.test", forward(own)),
		site("ns/set", "set.test", editing(object{"set": object{"X-Request-Id": []string{"fixed"}}})...),
		site("ns/removed", "removed.test", editing(object{"delete": []string{"X-Request-Id"}})...),
	)
	answer := p.get("own.test", "/")
	equal(t, strings.Join(answer.Header["X-Request-Id"], ","), "the-apps")
	line := p.loggedLine(answer.Response)
	equal(t, line.ResponseHeaders.Get("X-Request-Id"), "the-apps")
	equal(t, generatedID.MatchString(line.RequestID), true)
	for host, want := range map[string]string{"set.test": "[fixed] [fixed]", "removed.test": "[] []"} {
		answer := p.get(host, "/")
		equal(t, fmt.Sprint(answer.Header["X-Request-Id"], answer.Header["Seen-X-Request-Id"]), want)
	}
}

func TestOneLineTellsTheAppsFailureFromTheProxys(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	failing := serving(t, func(w http.ResponseWriter, _ *http.Request) {
		// This is what an upstream that is another Charon host may answer.
		w.Header().Set("Charon-Gate", "WAF")
		w.WriteHeader(http.StatusBadGateway)
	})
	p.apply(site("ns/app", "app.test", forward(failing)), site("ns/dead", "dead.test", forward(p.address("1"))), site("ns/a", "a.test", forward(upstream(t))))

	apps := p.loggedLine(p.get("app.test", "/").Response)
	equal(t, fmt.Sprintln(apps.Status, apps.Upstream, apps.UpstreamStatus, apps.Error+apps.Gate), fmt.Sprintln(502, failing, 502, ""))
	equal(t, apps.UpstreamDuration != nil && *apps.UpstreamDuration > 0 && apps.Retries != nil && *apps.Retries == 0, true)
	proxys := p.loggedLine(p.get("dead.test", "/").Response)
	equal(t, fmt.Sprintln(proxys.Status, proxys.Upstream, proxys.UpstreamStatus), fmt.Sprintln(502, p.address("1"), 0))
	equal(t, strings.HasSuffix(proxys.Error, "connection refused"), true)
	equal(t, p.loggedLine(p.get("a.test", "/broken").Response).Error, "the answer broke off before its end")
	equal(t, p.loggedLine(p.get("unknown.test", "/").Response).Error, "no host has this name")
	hangingUp := serving(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	p.apply(site("ns/rude", "rude.test", forward(hangingUp)), site("ns/closed", "closed.test", object{"handler": "charon_refuse", "status": 503}))
	equal(t, p.loggedLine(p.get("rude.test", "/").Response).Error, "the upstream closed the connection without an answer")
	equal(t, p.loggedLine(p.get("closed.test", "/").Response).Error, "the route is closed; the host's status says why")

	conn, events := p.send("127.0.0.1", head("a.test", "/events"))
	conn.Close()
	equal(t, p.loggedLine(events).Error, "the client left")
	_, events = p.send("127.0.0.1", head("a.test", "/events", "Accept: text/event-stream"))
	p.apply(routed("ns/a", "a.test", denyingSet("absent")))
	equal(t, p.loggedLine(events).Error, "the client is no longer admitted")

	var recent struct{ Entries []telemetry.Entry }
	p.call("GET", "/logs", nil, &recent)
	first, second := recent.Entries[0], recent.Entries[1]
	equal(t, fmt.Sprintln(first.RequestID, first.Upstream, first.UpstreamStatus), fmt.Sprintln(apps.RequestID, failing, 502))
	equal(t, second.Error, proxys.Error)
}

func TestTheLogNamesTheEntryPointsThatLackAHost(t *testing.T) {
	p := startWithEntryPoints(t)
	p.apply(site("ns/a", "a.test", text("public")))
	for want, answer := range map[string]response{
		"no host has this name":                             p.get("b.test", "/"),
		"no host has this name at the entry point internal": p.getAt(internal, "a.test", "/"),
		"no host has this name at all the entry points that the request has come through: internal+default": p.get(
			"a.test", "/", "Cdn-Loop: charon; hops=1; tenant=1; at=internal"),
	} {
		equal(t, p.loggedLine(answer.Response).Error, want)
	}
}

func TestTheLogNamesTheGateThatRefusedAndTheUserWhoPassed(t *testing.T) {
	t.Parallel()
	p := startReadOnly(t)
	hideGate := object{"handler": "headers", "response": object{"deferred": true, "delete": []string{"Charon-Gate"}}}
	passwords := object{"handler": "charon_passwords", "realm": "a", "checks": []object{{"table_key": "list"}}}
	p.apply(
		// The password is "password".
		set("passwords", "list", object{"users": object{"ada": "{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g="}}),
		site("ns/basic", "basic.test", hideGate, object{"handler": "charon_errors"}, passwords, text("a")),
		site("ns/waf", "waf.test", waf(object{}), text("a")),
		site("ns/older", "older.test", object{"handler": "static_response", "status_code": 403, "headers": object{"Charon-Gate": []string{"CrowdSec"}}}),
	)
	for credentials, want := range map[string]string{"ada:password": "200 [ada] []", "hunter2:ada": "401 [] [AccessList]"} {
		line := p.loggedLine(p.get("basic.test", "/", basic(credentials)).Response)
		equal(t, fmt.Sprintf("%d [%s] [%s]", line.Status, line.User, line.Gate), want)
	}
	equal(t, strings.Contains(p.read("stdout"), "hunter2"), false)
	equal(t, p.loggedLine(p.get("older.test", "/").Response).Gate, "CrowdSec")
	blocked := p.loggedLine(p.get("waf.test", "/?q=%3Cscript%3Ealert(1)%3C/script%3E").Response)
	equal(t, blocked.Gate, "WAF")
	equal(t, slices.Contains(blocked.WAFRules, 941100), true)
}

func TestLogsHoldNoCredentials(t *testing.T) {
	p := start(t, options{})
	p.apply(site("ns/a", "a.test", forward(upstream(t))), site("ns/dead", "dead.test", forward(p.address("1"))))
	const query = "?q=1&Access_%54oken=hunter2&next=%2F%3Fcode%3Dhunter2"
	headers := []string{"Authorization: hunter2", "X-Custom: hunter2", "Referer: https://u:hunter2@b.test/page?x=hunter2", "User-Agent: test"}
	p.get("a.test", "/x;jsessionid=hunter2"+query, headers...)
	eventually(t, "the line is written", func() bool { return strings.HasSuffix(p.read("stdout"), "\n") })
	var line struct {
		Logger, Site string
		Status       int
		Request      struct {
			ClientIP string `json:"client_ip"`
			URI      string
			Headers  map[string][]string
		}
	}
	check(json.Unmarshal([]byte(p.read("stdout")), &line))
	equal(t, line.Logger+" "+line.Site+" "+line.Request.ClientIP, "http.log.access ns/a 127.0.0.1")
	equal(t, line.Status, 200)
	equal(t, line.Request.URI, "/x;jsessionid=REDACTED?q=1&Access_%54oken=REDACTED&next=REDACTED")
	equal(t, line.Request.Headers["Referer"][0], "https://b.test/page")

	p.get("a.test", "/broken"+query, headers...)
	p.get("dead.test", "/"+query, headers...)
	p.get("a.test", "/.well-known/acme-challenge/x"+query, headers...)
	eventually(t, "all lines are written", func() bool { return strings.Count(p.read("stdout"), "\n") == 4 })
	equal(t, strings.Contains(p.read("stderr"), "connection refused"), true)
	equal(t, strings.Contains(p.read("stdout")+p.read("stderr"), "hunter2"), false)
}

func TestSeriesLastFromASitesFirstRequestToItsRemoval(t *testing.T) {
	p := start(t, options{})
	has := func(text string) bool { return strings.Contains(p.health("/metrics").body, text) }
	p.apply(site("ns/a", "a.test", text("a")))
	equal(t, has("ns/a"), false)
	equal(t, has(`charon_proxy_table_entries{table="sites"} 1`), true)
	for _, host := range []string{"a.test", "b.test", "c.test"} {
		p.get(host, "/")
	}
	p.apply(site("ns/a", "a.test", text("b")))
	equal(t, has(`charon_proxy_requests_total{code="200",host="ns/a"} 1`), true)
	equal(t, has(`charon_proxy_requests_total{code="404",host="unknown"} 2`), true)
	p.apply(remove("sites", "ns/a"))
	equal(t, has("ns/a"), false)
}
