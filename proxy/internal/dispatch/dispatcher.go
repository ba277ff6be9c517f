// Package dispatch takes a connection from its handshake to its site's routes.
package dispatch

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"charon.dev/proxy/internal/app"
	"charon.dev/proxy/internal/control"
	"charon.dev/proxy/internal/entrypoint"
	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/operator"
	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/record"
	"charon.dev/proxy/internal/reserved"
	"charon.dev/proxy/internal/site"
	"charon.dev/proxy/internal/state"
	"charon.dev/proxy/internal/telemetry"
	"charon.dev/proxy/internal/urlpath"
)

func init() { caddy.RegisterModule(Dispatcher{}) }

// Dispatcher is the one handler of the public servers.
type Dispatcher struct {
	app     *app.App
	log     *zap.Logger
	watcher *watcher

	entryPoint state.EntryPoint
	// clientAddressHeader is empty unless the chart names one.
	clientAddressHeader string
}

func (Dispatcher) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon", New: func() caddy.Module { return new(Dispatcher) }}
}

func (d *Dispatcher) Provision(ctx caddy.Context) (err error) {
	d.log = ctx.Logger()
	if d.app, err = app.From(ctx); err != nil {
		return err
	}
	server, ok := ctx.Value(caddyhttp.ServerCtxKey).(*caddyhttp.Server)
	if !ok {
		return errors.New("charon works only in an HTTP server")
	}
	d.entryPoint = d.app.State.At(entrypoint.Of(server))
	d.clientAddressHeader = readClientAddressFrom(server)
	d.watcher = &watcher{tables: d.app.State, server: server}
	d.app.Probes = d.probes(server)
	return nil
}

// ServeHTTP answers every error itself, because Caddy would send an empty page.
func (d *Dispatcher) ServeHTTP(w http.ResponseWriter, r *http.Request, _ caddyhttp.Handler) error {
	d.serve(w, r, "")
	return nil
}

// serve answers with the site that has the request's host. If only is not empty, that site must have it as its key.
func (d *Dispatcher) serve(w http.ResponseWriter, r *http.Request, only string) {
	delete(r.Header, control.ProbeHeader)
	host, port := origin.SplitHost(r.Host)
	x := &exchange{ResponseWriter: w, log: d.log, started: time.Now(), http1: r.ProtoMajor == 1, expectsContinue: r.Header["Expect"] != nil}
	x.http10 = x.http1 && r.ProtoMinor == 0
	x.request = telemetry.Snapshot(r)
	d.screenHeaders(r)
	x.identify(r)
	x.startSpan(d.app.Tracer, r)
	x.tables, x.asked = d.app.State, r
	synced := d.app.State.Synced()
	trail := network.ReadTrail(r.Header)
	if synced {
		x.site = d.holdSite(r, host, only, trail)
	}
	// Deferred because reverse_proxy aborts a broken response with a panic.
	defer d.finish(x, r)
	advertiseHTTP3(w.Header(), x.site, port)

	switch {
	case !synced:
		x.record.Cause = "the proxy is waiting for the operator's first sync"
		writeErrorPage(x, http.StatusServiceUnavailable)
	case d.answerChallenge(x, r, host):
	case isMisdirected(d.entryPoint, r, host):
		x.record.Cause = "the connection was opened for another name"
		writeErrorPage(x, http.StatusMisdirectedRequest)
	case x.site == nil:
		x.record.Cause = whyNoSite(d.entryPoint.Name, trail)
		writeErrorPage(x, http.StatusNotFound)
	case trail.IsLoop():
		x.record.Cause = "the request has been forwarded too often"
		writeErrorPage(x, http.StatusLoopDetected)
	case urlpath.Normalize(r.URL) != nil:
		x.record.Cause = "the path is ambiguous"
		writeErrorPage(x, http.StatusBadRequest)
	default:
		origin.Site.Set(r, x.site.Key)
		origin.Describe(r, host, port)
		reserved.Remove(r, identityHeaders...)
		d.serveSite(x, r, trail)
	}
	x.isComplete = true
}

func (d *Dispatcher) serveSite(x *exchange, r *http.Request, trail network.Trail) {
	upgrade := origin.ScreenUpgrade(r)
	if caddy.Exiting() && x.http1 && !upgrade {
		// The client's next request then goes to a pod that is staying.
		x.Header().Set("Connection", "close")
	}
	stream := upgrade || strings.Contains(r.Header.Get("Accept"), "text/event-stream")
	ctx := context.WithValue(operator.WithholdCookies(r), exchangeKey{}, x)
	ctx = network.WithTrail(ctx, trail.Next(origin.Namespace(r) != d.app.Namespace, origin.EntryPoint.Of(r)))
	ctx, end := x.site.Admit(ctx, stream)
	defer end(nil)
	x.lifetime = ctx

	// Rechecks run beside the request, so their context must not have its record.
	running := newRunningRequest(ctx, end, r, x.site.Lineage)
	var timer *time.Timer
	r = r.WithContext(site.OnForward(record.With(ctx, &x.record), func() {
		gate.CopyPasses(r, running.vars)
		x.sendContinue()
		timer = d.watcher.watchLater(running, stream)
	}))
	x.oweContinue(r)
	defer func() {
		if timer != nil {
			timer.Stop()
		}
	}()
	err := x.site.Handler.ServeHTTP(x, r)
	if err == nil && x.status == 0 && x.record.UpstreamStatus == http.StatusSwitchingProtocols {
		// reverse_proxy hangs up on the upstream and writes nothing, which the client would get as an empty 200.
		err = caddyhttp.Error(http.StatusBadGateway, errors.New("the upstream switched to a protocol that it was not offered"))
	}
	x.conclude(x, r, err)
}

func (d *Dispatcher) finish(x *exchange, r *http.Request) {
	x.noteEnd(r)
	outcome := telemetry.Outcome{Status: x.status, Size: x.size, Duration: time.Since(x.started), Record: x.record, ResponseID: x.responseID()}
	if outcome.Status == 0 {
		outcome.Status = telemetry.StatusNoResponse
	}
	if outcome.Status == http.StatusUnauthorized {
		outcome.Challenges = x.Header()["Www-Authenticate"]
	}
	key, traffic := "", &d.app.Unknown
	if x.site != nil {
		key, traffic = x.site.Key, &x.site.Traffic
		x.site.Release()
	}
	if x.span != nil {
		outcome.TraceID = x.span.SpanContext().TraceID().String()
		telemetry.EndSpan(x.span, key, targetOf(r), x.request, outcome)
	}
	traffic.Observe(outcome)
	d.app.Recent.Add(key, x.request, outcome)
	if d.app.AccessLog != nil {
		d.app.AccessLog.Write(key, x.request, outcome)
	}
}

// advertiseHTTP3 corrects Caddy's Alt-Svc, which names the container's port rather than the Service's.
func advertiseHTTP3(header http.Header, target *site.Site, port string) {
	if header["Alt-Svc"] == nil {
		return
	}
	if target == nil || !target.HTTP2 {
		delete(header, "Alt-Svc")
		return
	}
	header["Alt-Svc"] = []string{`h3=":` + cmp.Or(port, "443") + `"; ma=86400`}
}
