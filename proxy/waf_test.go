package main

import (
	"bytes"
	"crypto/sha256"
	"crypto/tls"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/quic-go/quic-go/http3"
)

const injection = "1%27%20OR%20%271%27=%271"

func waf(options object) object {
	handler := object{"handler": "charon_waf", "paranoia_level": 1}
	maps.Copy(handler, options)
	return handler
}

// startReadOnly leaves the proxy no place for temporary files.
func startReadOnly(t *testing.T) *proxy {
	return start(t, options{env: []string{"TMPDIR=/dev/null/none"}})
}

func (p *proxy) upload(method, contentType string, body io.Reader) *http.Response {
	request := must(http.NewRequest(method, "http://"+p.address("8080")+"/item", body))
	request.Host = "a.test"
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	if request.ContentLength > 1<<20 {
		request.Header.Set("Expect", "100-continue")
	}
	return must((&http.Client{Timeout: time.Minute}).Do(request))
}

func TestTheWAFBlocksOrDetectsAndLogsRulesButNoValues(t *testing.T) {
	p := startReadOnly(t)
	exclusions := []object{{"prefix": "/off/"}, {"prefix": "/sql", "rules": []int{942100}}}
	p.apply(
		site("ns/a", "a.test", waf(object{"exclusions": exclusions}), text("ok")),
		site("ns/b", "b.test", waf(object{"exclude_rules": []int{942100}}), text("ok")),
		site("ns/d", "d.test", waf(object{"detect_only": true}), text("ok")),
		site("ns/p", "p.test", waf(object{"exclude_rules": []int{942100}, "paranoia_level": 2}), text("ok")),
	)
	attack := "?token=hunter2" + injection
	equal(t, p.get("a.test", "/?q=shoes").body, "ok")
	equal(t, strings.Contains(p.read("stderr"), `"logger":"waf"`), false)
	blocked := p.exchange(frontProxy, head("a.test", "/"+attack, "X-Forwarded-For: 192.0.2.7"))
	equal(t, blocked.body+blocked.Header.Get("Charon-Gate"), "403 Forbidden\nWAF")
	for target, status := range map[string]int{
		"a.test /off": 200, "a.test /off/x": 200, "a.test /sql/x": 200, "b.test /": 200, "d.test /": 200,
		"a.test /offer": 403, "a.test /off/../x": 403, "a.test /off%2Fx": 403, "a.test /x#": 403, "p.test /": 403,
	} {
		host, path, _ := strings.Cut(target, " ")
		if got := p.get(host, path+attack).StatusCode; got != status {
			t.Errorf("%s got %d", target, got)
		}
	}
	equal(t, p.get("a.test", "/?"+strings.Repeat("a=1&", 1000)+"q="+injection).StatusCode, 403)
	log := p.read("stderr")
	equal(t, strings.Contains(log, `"msg":"blocked","site":"ns/a","rules":[942100],"client_ip":"192.0.2.7"`), true)
	equal(t, strings.Contains(log, `"msg":"detected","site":"ns/d","rules":[942100]`), true)
	equal(t, strings.Contains(log, "hunter2"), false)

	// Neither a site that goes nor one that is refused takes the shared rules from the rest.
	p.apply(remove("sites", "ns/a"))
	equal(t, len(p.try(site("ns/bad", "bad.test", waf(nil), waf(object{"paranoia_level": 5})))), 1)
	equal(t, p.get("b.test", "/?q=%3Cscript%3Ealert(1)%3C/script%3E").StatusCode, 403)
}

func TestTheWAFInspectsBodiesAndPassesThemOnWhole(t *testing.T) {
	p := startReadOnly(t)
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "%x", sha256.Sum256(must(io.ReadAll(r.Body))))
	}))
	defer app.Close()
	p.apply(site("ns/a", "a.test", waf(nil), forward(app.Listener.Addr().String())))
	const form, multipart = "application/x-www-form-urlencoded", "multipart/form-data; boundary=b"
	file := string(bytes.Repeat([]byte("\x00\xff<script>"), 2<<20))
	part := func(disposition, content string) string {
		return "--b\r\nContent-Disposition: form-data; " + disposition + "\r\n\r\n" + content + "\r\n--b--\r\n"
	}
	for i, c := range []struct {
		method, contentType, body string
		passes                    bool
	}{
		{"POST", form, "name=Ada", true},
		{"PATCH", "application/merge-patch+json", `{"name":"Ada"}`, true},
		{"DELETE", "", "", true},
		{"PUT", "", file, true},
		{"PUT", "image/png", file[:1000], true},
		{"POST", multipart, part(`name="f"; filename="a.png"`, file), true},
		{"POST", multipart, part(`name="f"; filename="a.png"`, file[:1000]), true},
		{"POST", "application/json", `{"text":"` + strings.Repeat("word ", 40_000) + `"}`, true},
		{"POST", "application/json", `{"measurements_of_the_day":[` + strings.Repeat("1,", 500) + `1]}`, true},
		{"POST", form, "q=" + injection, false},
		{"POST", multipart, part(`name="q"`, "1' OR '1'='1"), false},
		{"PUT", "application/json", `{"q":"1' OR '1'='1"}`, false},
		{"PUT", "text/plain", `{"q":"1' OR '1'='1"}`, false},
		{"POST", "text/xml", `<q>1' OR '1'='1</q>`, false},
		{"POST", "application/json", `{"q":`, false},
	} {
		want := "403 Forbidden\n"
		if c.passes {
			want = fmt.Sprintf("%x", sha256.Sum256([]byte(c.body)))
		}
		if got := read(p.upload(c.method, c.contentType, strings.NewReader(c.body))).body; got != want {
			t.Errorf("case %d, %s %s: got %q", i, c.method, c.contentType, got)
		}
	}
}

func TestStreamsAndHTTP3PassTheWAF(t *testing.T) {
	p := startReadOnly(t)
	p.apply(site("ns/a", "a.test", waf(nil), forward(upstream(t))), site("ns/b", "b.test", waf(nil), text("ok")))
	_, socket := p.send("127.0.0.1", head("a.test", "/", "Connection: Upgrade", "Upgrade: websocket"))
	equal(t, socket.StatusCode, 101)
	_, events := p.send("127.0.0.1", head("a.test", "/events", "Accept: text/event-stream"))
	equal(t, string(must(io.ReadAll(io.LimitReader(events.Body, 11)))), "data: first")

	quic := &http3.Transport{TLSClientConfig: &tls.Config{ServerName: "b.test", InsecureSkipVerify: true}}
	defer quic.Close()
	ask := func(method, target string, body io.Reader, header http.Header) int {
		request := must(http.NewRequest(method, "https://"+p.address("8443")+target, body))
		request.Host, request.Header = "b.test", header
		return read(must((&http.Client{Transport: quic, Timeout: 20 * time.Second}).Do(request))).StatusCode
	}
	equal(t, ask("GET", "/", nil, http.Header{}), 200)
	equal(t, ask("GET", "/?q="+injection, nil, http.Header{}), 403)
	unending, sender := io.Pipe()
	defer sender.Close()
	equal(t, ask("POST", "/pkg.Service/Chat", unending, http.Header{"Content-Type": {"application/grpc+json"}, "Te": {"trailers"}}), 200)
}

func TestTheAccessLogNamesTheRulesOfTwoWAFsOnce(t *testing.T) {
	t.Parallel()
	p := startReadOnly(t)
	p.apply(site("ns/a", "a.test", waf(object{"detect_only": true}), waf(nil), text("ok")))
	equal(t, p.get("a.test", "/?q="+injection).StatusCode, 403)
	eventually(t, "the request is logged", func() bool { return strings.Contains(p.read("stdout"), `"site":"ns/a"`) })
	equal(t, strings.Contains(p.read("stdout"), `"waf_rules":[942100]`), true)
}
