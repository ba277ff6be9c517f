package gate

import (
	"net/http"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

func init() { caddy.RegisterModule(Before{}) }

// Before matches until Time, so that a break-glass ends even while the operator is down.
type Before struct {
	Time time.Time `json:"time"`
}

func (Before) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.matchers.charon_before", New: func() caddy.Module { return new(Before) }}
}

func (b *Before) MatchWithError(r *http.Request) (bool, error) {
	if b.passed() {
		return false, nil
	}
	if recheck := RecheckOf(r); recheck != nil {
		recheck.RepeatWhen(b.passed)
	}
	return true, nil
}

func (b *Before) passed() bool { return !time.Now().Before(b.Time) }

var _ caddyhttp.RequestMatcherWithError = (*Before)(nil)
