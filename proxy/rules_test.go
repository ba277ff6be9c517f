package main

import (
	"crypto/tls"
	"net/http"
	"strings"
	"testing"

	"github.com/quic-go/quic-go/http3"
)

func step(handlers ...object) object { return object{"handle": handlers} }

func rule(kind, path string, steps ...int) object {
	return object{"match": object{"type": kind, "path": path}, "steps": steps}
}

func guard(kind, path string, steps ...int) object {
	guarding := rule(kind, path, steps...)
	guarding["guard"] = true
	return guarding
}

func ruled(steps []object, rules ...object) object {
	return object{"handler": "charon_rules", "steps": steps, "rules": rules}
}

func TestNoSpellingOfAPathGetsRoundTheGatesOfAnExpression(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	steps := []object{step(object{"handler": "charon_refuse", "status": 403, "gate": "AccessList"}), step(text("open"))}
	const raw, script, capitals = `^/files/[^/]*/raw$`, `^/app/.*\.php$`, `^/keys/[^a-z/]+$`
	cased := guard("Regex", capitals, 0)
	cased["match"].(object)["case_sensitive"] = true
	p.apply(site("a/a", "a.test", ruled(steps,
		rule("Regex", `\.css$`, 1),
		rule("Regex", raw, 0), guard("Regex", raw, 0),
		rule("Regex", script, 0), guard("Regex", script, 0),
		cased,
		rule("StartsWith", "/admin", 0), guard("StartsWith", "/admin", 0),
		rule("Prefix", "", 1),
	)))
	for _, target := range []string{
		"/files/a/raw", "/FILES/a/raw/", "//files/a/r%61w", "/files/a%2Fb/raw", "/files//raw", "/files/a/raw;x", "/files/a%2Fb/raw;x",
		"/files%5Ca%5Craw", "/x/../files/a/raw", "/app/%0A/x.php", "/app/x.php;.css", "/admin.php", "/;x/admin", "/;x%2Fy/admin",
		"/admin/secret;.css", "/%61DMIN", "/keys/ABC/",
	} {
		if answer := p.get("a.test", target); answer.StatusCode != 403 || answer.Header.Get("Charon-Gate") != "AccessList" {
			t.Errorf("%s got %d", target, answer.StatusCode)
		}
	}
	for _, target := range []string{"/files/a/b/raw", "/app/x.phps", "/adm", "/admin/site.css", "/x?/admin"} {
		equal(t, p.get("a.test", target).body, "open")
	}
	equal(t, p.get("a.test", "/"+strings.Repeat("a", 8000)).StatusCode, 200)
	equal(t, p.get("a.test", "/"+strings.Repeat("a", 9000)).StatusCode, 414)
}

func TestLargeExpressionsAreNotTriedOnALongPath(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	large := "^/large/" + strings.Repeat("(?:a?){1000}", 4) + "z"
	p.apply(site("a/a", "a.test", ruled([]object{step(text("ok"))}, rule("Regex", large, 0), rule("Prefix", "", 0))))
	long := strings.Repeat("a", 4000)
	equal(t, p.get("a.test", "/large/"+long).StatusCode, 414)
	equal(t, p.get("a.test", "/large/aaa").StatusCode, 200)
	equal(t, p.get("a.test", "/other/"+long).StatusCode, 200)
}

func TestAStepThatSeveralRulesAskForRunsOnce(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	limit := object{"handler": "charon_rate_limit", "bucket": "a", "per_second": 0.001, "burst": 10}
	p.apply(site("a/a", "a.test", ruled([]object{step(limit), step(text("ok"))},
		guard("StartsWith", "/a", 0), guard("Exact", "/a", 0), guard("Exact", "/b/c", 0), rule("Prefix", "/b", 0, 1), rule("Prefix", "/a", 1),
	)))
	equal(t, p.get("a.test", "/a").Header.Get("X-Ratelimit-Remaining"), "9")
	equal(t, p.get("a.test", "/b/c").Header.Get("X-Ratelimit-Remaining"), "8")
	equal(t, p.get("a.test", "/c").StatusCode, 404)
}

func TestAGuardsStepsKeepTheirOrderThoughTheTakerHasSomeOfThem(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	mandatory, own := step(object{"handler": "charon_refuse", "status": 403}), step(text("the tenant's auth service"))
	p.apply(site("a/a", "a.test", ruled([]object{mandatory, own, step(text("ok"))},
		rule("Exact", "/a", 0, 1, 2), guard("Exact", "/a", 0, 1), rule("Prefix", "", 0, 2),
	)))
	equal(t, p.get("a.test", "/a/").StatusCode, 403)
}

func TestAnOpenPrefixTakesNoPathThatSomeUpstreamsReadAsAnother(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	steps := []object{step(object{"handler": "charon_refuse", "status": 403}), step(text("open"))}
	p.apply(site("a/a", "a.test", ruled(steps, rule("Prefix", "/public", 1), rule("Prefix", "", 0))))
	for target, want := range map[string]int{
		"/;%2Fpublic/admin": 400, "/;%5Cpublic/admin": 400, "/;%2Fadmin/public": 400,
		"/public;a%2Fb/c": 200, "/public/a;b%2Fc": 200, "/;a/public": 200, "/admin;a%2Fb": 403,
	} {
		if got := p.get("a.test", target).StatusCode; got != want {
			t.Errorf("%s got %d, want %d", target, got, want)
		}
	}
}

func TestARewriteKeepsTheClientsSpellingAndMakesNoDotSegment(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	replace := object{"handler": "charon_replace_path", "regex": `^/v([0-9]+)(x)?(.*)`, "parts": []object{
		{"text": "/api/"}, {"group": 3}, {"group": 2}, {"text": "/{env.HOME}"}, {"group": 1},
	}}
	p.apply(site("a/a", "a.test", replace, forward(upstream(t))))
	equal(t, p.get("a.test", "/v1a%2Fb%3Fc%C3%A9?q=%2F").body, "/api/a%2Fb%3Fc%C3%A9/{env.HOME}1?q=%2F")
	equal(t, p.get("a.test", "//%561xa//b").body, "/api/a//bx/{env.HOME}1")
	for _, target := range []string{"/v1..", "/v1%2e%2E", "/v1..;x", "/other"} {
		equal(t, p.get("a.test", target).StatusCode, 400)
	}
}

func TestAStepsRequestHeadersTakeThePlaceOfTheSites(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	app := forward(upstream(t))
	own := object{"handle": []object{app}, "requestHeaders": object{"set": object{"X-Step": []string{"1"}}}}
	p.apply(set("sites", "a/a", object{
		"domains": []string{"a.test"}, "requestHeaders": object{"set": object{"X-Site": []string{"1"}}},
		"routes": []object{step(ruled([]object{own, step(app)}, rule("Prefix", "/own", 0), rule("Prefix", "", 1)))},
	}))
	seen := func(target string) string {
		header := p.get("a.test", target).Header
		return header.Get("Seen-X-Step") + "," + header.Get("Seen-X-Site")
	}
	equal(t, seen("/own"), "1,")
	equal(t, seen("/"), ",1")
}

func TestRulesHoldOverEveryProtocol(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	when := object{"type": "Regex", "path": "^/a$", "methods": []string{"GET"}, "cookies": []object{{"name": "b", "value": "2"}}}
	p.apply(site("a/a", "a.test", ruled([]object{step(text("taken"))}, object{"match": when, "steps": []int{0}})))
	config := func() *tls.Config { return &tls.Config{ServerName: "a.test", InsecureSkipVerify: true} }
	quic := &http3.Transport{TLSClientConfig: config()}
	defer quic.Close()
	for major, transport := range []http.RoundTripper{
		&http.Transport{TLSClientConfig: config()}, &http.Transport{TLSClientConfig: config(), ForceAttemptHTTP2: true}, quic,
	} {
		for cookies, want := range map[string]int{"a=1; b=2": 200, "a=2; b=1": 404} {
			request := must(http.NewRequest("GET", "https://"+p.address("8443")+"//%61", nil))
			request.Host, request.Header["Cookie"] = "a.test", []string{cookies}
			answer := read(must(transport.RoundTrip(request)))
			equal(t, [2]int{answer.ProtoMajor, answer.StatusCode}, [2]int{major + 1, want})
		}
	}
}

func TestMalformedRulesCloseTheirSite(t *testing.T) {
	t.Parallel()
	p := start(t, options{})
	for cause, bad := range map[string]object{
		"step that does not exist": rule("Prefix", "", 1),
		"missing closing )":        rule("Regex", "(", 0),
		"unknown type":             rule("Glob", "*", 0),
	} {
		refusals := p.try(site("a/a", "a.test", ruled([]object{step(text("ok"))}, bad)))
		if len(refusals) != 1 || !strings.Contains(refusals[0].Error, cause) {
			t.Errorf("got %v, want a refusal for %q", refusals, cause)
		}
		equal(t, p.get("a.test", "/").StatusCode, 503)
	}
}
