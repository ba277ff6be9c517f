package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"strings"
	"testing"

	"charon.dev/proxy/internal/table"
)

// app stands for one pod or outside server.
type app struct {
	name, address string
	server        *http.Server
	listener      net.Listener
}

// startApp serves HTTP/1.1 and h2c. Its answers have its name under App.
func startApp(t testing.TB, name string, handler http.HandlerFunc) *app {
	a := newApp(t, name, handler)
	go a.server.Serve(a.listener)
	return a
}

func startTLSApp(t testing.TB, config *tls.Config, handler http.HandlerFunc) *app {
	a := newApp(t, "secure", handler)
	if config.CipherSuites == nil {
		config.NextProtos = []string{"h2", "http/1.1"}
		a.server.Protocols.SetHTTP2(true)
	}
	go a.server.Serve(tls.NewListener(a.listener, config))
	return a
}

func newApp(t testing.TB, name string, handler http.HandlerFunc) *app {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	server := &http.Server{Protocols: new(http.Protocols), Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("App", name)
		if handler != nil {
			handler(w, r)
		}
	})}
	server.Protocols.SetHTTP1(true)
	server.Protocols.SetUnencryptedHTTP2(true)
	t.Cleanup(func() {
		server.Close()
		listener.Close()
	})
	return &app{name, listener.Addr().String(), server, listener}
}

func startApps(t testing.TB, handler http.HandlerFunc, names ...string) (apps []*app) {
	for _, name := range names {
		apps = append(apps, startApp(t, name, handler))
	}
	return apps
}

func (a *app) stop() { check(a.server.Shutdown(context.Background())) }

// refusing returns an app on a port that no test listens on.
func refusing(i int) *app {
	return &app{name: fmt.Sprint("gone-", i), address: fmt.Sprintf("127.204.%d.%d:1", i/250, 1+i%250)}
}

func endpoints(apps ...*app) (pods []object) {
	for _, one := range apps {
		pods = append(pods, object{"address": one.address, "id": "uid-" + one.name})
	}
	return pods
}

func readyPods(key string, apps ...*app) table.Change {
	return set("pods", key, object{"ready": endpoints(apps...)})
}

// service is a backend with a row, and with a cluster address that refuses unless more gives another.
func service(key string, more object) object {
	backend := object{"pods": key, "address": refusing(0).address}
	maps.Copy(backend, more)
	return backend
}

func balanced(backends ...object) object {
	return object{"handler": "charon_forward", "backends": backends}
}

// ask sends a request with a body, unless that is empty.
func (p *proxy) ask(method, host, body string, headers ...string) response {
	lines := append([]string{method + " / HTTP/1.1", "Host: " + host, fmt.Sprint("Content-Length: ", len(body))}, headers...)
	return p.exchange("127.0.0.1", strings.Join(lines, "\r\n")+"\r\n\r\n"+body)
}

// appOf returns the name of the app that answered, or else the status.
func appOf(r response) string {
	if name := r.Header.Get("App"); name != "" && r.StatusCode == 200 {
		return name
	}
	return fmt.Sprint(r.StatusCode)
}

func (p *proxy) tally(host string, requests int, headers ...string) map[string]int {
	counts := map[string]int{}
	for range requests {
		counts[appOf(p.get(host, "/", headers...))]++
	}
	return counts
}

func (p *proxy) spread(host string, requests int, headers ...string) string {
	return strings.TrimSuffix(strings.TrimPrefix(fmt.Sprint(p.tally(host, requests, headers...)), "map["), "]")
}

func echoBody(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	_, _ = w.Write(body)
}
