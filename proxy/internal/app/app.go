// Package app is the Caddy app that owns the tables and the control and health listeners.
package app

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"charon.dev/proxy/internal/control"
	"charon.dev/proxy/internal/entrypoint"
	"charon.dev/proxy/internal/operator"
	"charon.dev/proxy/internal/state"
	"charon.dev/proxy/internal/telemetry"
)

func init() { caddy.RegisterModule(new(App)) }

// App is configured under apps.charon. Its strings may hold {env.*} placeholders.
type App struct {
	ControlListen string `json:"control_listen"`
	ControlDir    string `json:"control_dir"`
	HealthListen  string `json:"health_listen"`
	LogAccess     bool   `json:"access_log,omitempty"`

	// Namespace is the release's. It is not in the config, because older proxies refuse a field that they do not know.
	Namespace string       `json:"-"`
	State     *state.State `json:"-"`
	// AccessLog is nil when it is switched off.
	AccessLog *telemetry.AccessLog `json:"-"`
	// Tracer is nil when tracing is off.
	Tracer   *telemetry.Tracer `json:"-"`
	Recent   telemetry.Recent  `json:"-"`
	Operator *operator.Client  `json:"-"`
	// Unknown counts the requests that match no site.
	Unknown telemetry.Traffic `json:"-"`
	// Probes is set by the dispatcher as it is provisioned, which is before Start.
	Probes http.Handler `json:"-"`

	entryPoints map[string]entrypoint.Ports
	credentials control.Credentials
	log         *zap.Logger
	servers     []*http.Server
}

func (*App) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "charon", New: func() caddy.Module { return new(App) }}
}

// From returns the app of the config that ctx belongs to.
func From(ctx caddy.Context) (*App, error) {
	loaded, err := ctx.AppIfConfigured("charon")
	if err != nil {
		return nil, err
	}
	return loaded.(*App), nil
}

func (a *App) Provision(ctx caddy.Context) (err error) {
	a.log = ctx.Logger()
	replacer := caddy.NewReplacer()
	for _, setting := range []*string{&a.ControlListen, &a.ControlDir, &a.HealthListen} {
		if *setting, err = replacer.ReplaceOrErr(*setting, true, true); err != nil {
			return err
		}
	}
	if a.LogAccess {
		a.AccessLog = telemetry.NewAccessLog(os.Stdout)
	}
	if a.Tracer, err = telemetry.NewTracer(a.log); err != nil {
		return err
	}
	a.Namespace = os.Getenv("CHARON_NAMESPACE")
	if a.entryPoints, err = entrypoint.FromEnvironment(); err != nil {
		return err
	}
	a.credentials.Dir = a.ControlDir
	a.Operator = operator.NewClient(&a.credentials)
	a.State, err = state.New(ctx)
	return err
}

// HasEntryPoint reports whether this proxy listens for an entry point.
func (a *App) HasEntryPoint(name string) bool {
	_, found := a.entryPoints[name]
	return found || name == entrypoint.Default
}

func (a *App) Start() error {
	if err := a.serve(a.ControlListen, control.Handler(a.State.Store, a.Probes, &a.Recent, a.log), a.credentials.Server()); err != nil {
		return fmt.Errorf("control listener: %w", err)
	}
	if err := a.serve(a.HealthListen, a.healthHandler(), nil); err != nil {
		return fmt.Errorf("health listener: %w", err)
	}
	return nil
}

// Stop does nothing. Caddy stops apps in any order, and probes and pushes must work while requests drain.
func (a *App) Stop() error { return nil }

// Cleanup runs after every app has stopped.
func (a *App) Cleanup() error {
	var err error
	for _, server := range a.servers {
		err = errors.Join(err, server.Close())
	}
	if a.AccessLog != nil {
		err = errors.Join(err, a.AccessLog.Flush())
	}
	if a.Tracer != nil {
		a.Tracer.Flush()
	}
	return err
}

func (a *App) serve(address string, handler http.Handler, tlsConfig *tls.Config) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	if tlsConfig != nil {
		listener = tls.NewListener(listener, tlsConfig)
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second, ErrorLog: zap.NewStdLog(a.log)}
	a.servers = append(a.servers, server)
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			a.log.Error("listener failed", zap.String("address", address), zap.Error(err))
		}
	}()
	return nil
}
