package main

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	_ "net/http/pprof"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"text/template"
	"time"

	"github.com/Masterminds/sprig/v3"

	"charon.dev/proxy/internal/table"
)

const (
	frontProxy   = "127.0.0.2"
	loadBalancer = "127.0.0.3"
)

type object = map[string]any

// The tests run the real program, with the chart's config, by starting their own binary again.
// So under -race the proxy has the detector too, and a report in its log fails the test.
func TestMain(m *testing.M) {
	if os.Getenv("CHARON_TEST_PROXY") != "" {
		if address := os.Getenv("CHARON_TEST_PROFILE"); address != "" {
			go http.ListenAndServe(address, nil)
		}
		main()
		return
	}
	os.Exit(m.Run())
}

type proxy struct {
	t       testing.TB
	ip, dir string
	command *exec.Cmd
	ca      *credential
	control *http.Client
	session string
}

type options struct {
	shutdownDelay    int
	env, args        []string
	allowUnderscores bool
	edit             func(config object)
}

func start(t testing.TB, opts options) *proxy {
	p := &proxy{t: t, dir: t.TempDir(), ip: fmt.Sprintf("127.201.%d.%d", rand.N(256), 1+rand.N(254))}
	p.rotateCA()
	p.write("caddy.json", renderConfig(t, opts))
	p.command = exec.Command(os.Args[0], "run", "--config", filepath.Join(p.dir, "caddy.json"))
	p.command.Args = append(p.command.Args, opts.args...)
	p.command.Env = append([]string{
		"CHARON_TEST_PROXY=1", "CHARON_BIND_ADDRESS=" + p.ip, "CHARON_CONTROL_DIR=" + p.dir, "CHARON_NAMESPACE=release", "HOME=" + filepath.Join(p.dir, "home"),
	}, opts.env...)
	stdout, stderr := must(os.Create(filepath.Join(p.dir, "stdout"))), must(os.Create(filepath.Join(p.dir, "stderr")))
	defer stdout.Close()
	defer stderr.Close()
	p.command.Stdout, p.command.Stderr = stdout, stderr
	check(p.command.Start())
	t.Cleanup(func() {
		_ = p.command.Process.Kill()
		_ = p.command.Wait()
		if log := p.read("stderr"); t.Failed() || strings.Contains(log, "DATA RACE") {
			t.Errorf("the proxy's log:\n%s", log)
		}
		if _, err := os.Stat(filepath.Join(p.dir, "home")); err == nil {
			t.Error("the proxy wrote to disk")
		}
	})
	eventually(t, "the proxy listens", func() bool {
		for _, port := range []string{"8080", "8443", "9090"} {
			conn, err := net.Dial("tcp", p.address(port))
			if err != nil {
				return false
			}
			conn.Close()
		}
		return true
	})
	p.openSession()
	return p
}

func renderConfig(t testing.TB, opts options) string {
	// Of the chart's helpers, only the one that decides on HTTP/3 bears on the config.
	include := func(name string, _ any) string { return map[string]string{"charon.http3": "true"}[name] }
	chart := template.New("proxy-config.yaml").Funcs(sprig.TxtFuncMap()).Funcs(template.FuncMap{"include": include})
	var out strings.Builder
	check(must(chart.ParseFiles("../charts/charon/templates/proxy-config.yaml")).Execute(&out, object{
		"Release": object{"Namespace": "test"},
		"Values": object{"proxy": object{
			"allowUnderscoreHeaders": opts.allowUnderscores,
			"trustedProxies":         []any{frontProxy},
			"proxyProtocol":          object{"enabled": true, "allow": []any{loadBalancer}},
			"accessLog":              true, "logLevel": "info",
			"shutdownDelaySeconds": opts.shutdownDelay, "gracePeriodSeconds": 30,
		}},
	}))
	_, config, found := strings.Cut(out.String(), "caddy.json: |")
	if !found {
		t.Fatal("the template has no caddy.json")
	}
	if opts.edit == nil {
		return config
	}
	var parsed object
	check(json.Unmarshal([]byte(config), &parsed))
	opts.edit(parsed)
	return string(must(json.Marshal(parsed)))
}

func (p *proxy) address(port string) string { return net.JoinHostPort(p.ip, port) }

func (p *proxy) write(name, text string) {
	check(os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o600))
}

func (p *proxy) read(name string) string {
	return string(must(os.ReadFile(filepath.Join(p.dir, name))))
}

func (p *proxy) rotateCA() {
	p.ca = issue(nil, "ca", time.Hour)
	own := issue(p.ca, "proxy.charon.internal", time.Hour)
	p.write("ca.crt", p.ca.chain)
	p.write("proxy.crt", own.chain)
	p.write("proxy.key", own.key)
	p.control = p.controlClient(issue(p.ca, "operator.charon.internal", time.Hour))
}

func (p *proxy) controlClient(as *credential) *http.Client {
	config := &tls.Config{RootCAs: p.ca.pool(), ServerName: "proxy.charon.internal"}
	if as != nil {
		config.Certificates = []tls.Certificate{as.pair}
	}
	return &http.Client{Transport: &http.Transport{TLSClientConfig: config}}
}

func (p *proxy) call(method, path string, body, answer any) int {
	request := must(http.NewRequest(method, "https://"+p.address("9443")+path, bytes.NewReader(must(json.Marshal(body)))))
	request.Header.Set("Charon-Session", p.session)
	response := read(must(p.control.Do(request)))
	if answer != nil {
		check(json.Unmarshal([]byte(response.body), answer))
	}
	return response.StatusCode
}

func (p *proxy) openSession() (inventory table.Inventory) {
	p.call("POST", "/session", nil, &inventory)
	p.session = inventory.Session
	return inventory
}

func (p *proxy) try(changes ...table.Change) []table.Refusal {
	p.t.Helper()
	var answer struct{ Errors []table.Refusal }
	equal(p.t, p.call("POST", "/apply", table.Batch{Complete: true, Changes: changes}, &answer), 200)
	return answer.Errors
}

func (p *proxy) apply(changes ...table.Change) {
	p.t.Helper()
	if refusals := p.try(changes...); len(refusals) > 0 {
		p.t.Fatal(refusals)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

func equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
