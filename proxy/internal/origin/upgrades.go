package origin

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

func init() { caddy.RegisterModule(IgnoreUpgrades{}) }

// IgnoreUpgrades is for a site without tunnels. A server may ignore an Upgrade header, and some clients put one on
// every request, so it removes the offer. The var charon_upgrade stays true only for a request that is of no use
// without a tunnel, which is a WebSocket or a CONNECT, and the site's rules refuse that.
type IgnoreUpgrades struct{}

func (IgnoreUpgrades) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_ignore_upgrades", New: func() caddy.Module { return new(IgnoreUpgrades) }}
}

func (IgnoreUpgrades) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	needsTunnel := r.Method == http.MethodConnect || offersWebSocket(r.Header.Get("Upgrade"))
	if !needsTunnel {
		delete(r.Header, "Upgrade")
	}
	Upgrade.Set(r, strconv.FormatBool(needsTunnel))
	return next.ServeHTTP(w, r)
}

// offersWebSocket reads the one line that ScreenUpgrade leaves.
func offersWebSocket(offer string) bool {
	for protocol := range strings.SplitSeq(offer, ",") {
		if name, _, _ := strings.Cut(strings.TrimSpace(protocol), "/"); strings.EqualFold(name, "websocket") {
			return true
		}
	}
	return false
}
