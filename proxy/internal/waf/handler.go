package waf

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"charon.dev/proxy/internal/address"
	"charon.dev/proxy/internal/fair"
	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/record"
	"charon.dev/proxy/internal/telemetry"
)

func init() { caddy.RegisterModule(Handler{}) }

// Handler inspects a request before the upstream sees it. It does not inspect responses.
type Handler struct {
	DetectOnly    bool        `json:"detect_only,omitempty"`
	ParanoiaLevel int         `json:"paranoia_level"`
	ExcludeRules  []int       `json:"exclude_rules,omitempty"`
	Exclusions    []Exclusion `json:"exclusions,omitempty"`
	Presets       []string    `json:"presets,omitempty"`

	rules ruleSet
	log   *zap.Logger
}

// Exclusion turns rules off under a path; all of them if it names none.
type Exclusion struct {
	Prefix string `json:"prefix"`
	Rules  []int  `json:"rules"`
}

func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_waf", New: func() caddy.Module { return new(Handler) }}
}

func (h *Handler) variant() variant { return variant{h.DetectOnly, h.ParanoiaLevel} }

func (h *Handler) Provision(caddy.Context) error {
	if h.ParanoiaLevel < 1 || h.ParanoiaLevel > 4 {
		return errors.New("paranoia_level must be from 1 to 4")
	}
	for _, name := range h.Presets {
		if presets[name] == nil {
			return fmt.Errorf("there is no preset %q", name)
		}
	}
	shared, _, err := ruleSets.LoadOrNew(h.variant(), h.variant().compile)
	if err != nil {
		return err
	}
	h.rules, h.log = shared.(ruleSet), caddy.Log().Named("waf")
	return nil
}

// Cleanup also runs after a failed Provision, which has taken no rule set from the pool.
func (h *Handler) Cleanup() (err error) {
	if h.rules.WAF != nil {
		_, err = ruleSets.Delete(h.variant())
	}
	return err
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	path := cmp.Or(r.URL.RawPath, r.URL.Path)
	excluded, off := h.excludedAt(path)
	if off || gate.RecheckOf(r) != nil {
		return next.ServeHTTP(w, r)
	}
	client, err := address.Client(r)
	if err != nil {
		return err
	}
	content, err := peekBody(r)
	if err != nil {
		return caddyhttp.Error(http.StatusBadRequest, err)
	}
	seen := newSubject(r, excluded)
	for _, name := range h.Presets {
		presets[name](r, &seen)
	}
	found, err := h.inspectInTurn(r, client, seen, content)
	switch {
	case errors.Is(err, errBusy):
		w.Header().Set("Retry-After", "10")
		return gate.Refuse(w, "WAF", http.StatusTooManyRequests)
	case err != nil && r.Context().Err() != nil:
		return caddyhttp.Error(telemetry.StatusClientLeft, err)
	case err != nil:
		return err
	}
	if found.blocked || len(found.rules) > 0 {
		message := "detected"
		if found.blocked {
			message = "blocked"
		}
		// A mandatory policy's WAF and the host's own may both find something.
		noted := record.Of(r.Context())
		for _, id := range found.rules {
			if !slices.Contains(noted.WAFRules, id) {
				noted.WAFRules = append(noted.WAFRules, id)
			}
		}
		path, _, _ = strings.Cut(path, ";")
		h.log.Warn(message, zap.String("site", origin.Site.Of(r)), zap.Ints("rules", found.rules),
			zap.Stringer("client_ip", client), zap.String("method", r.Method), zap.String("path", path),
			zap.String("request_id", noted.RequestID))
	}
	if found.blocked {
		return gate.Refuse(w, "WAF", http.StatusForbidden)
	}
	return next.ServeHTTP(w, r)
}

func (h *Handler) inspectInTurn(r *http.Request, client netip.Addr, seen subject, content body) (found verdict, err error) {
	owner := fair.Owner{Namespace: origin.Namespace(r), Site: origin.Site.Of(r), Client: address.Subscriber(client)}
	err = sharedScheduler.run(r.Context(), owner, inspectedSize(r, content), func(yield func() error) (err error) {
		found, err = h.rules.inspect(r, client, seen, content, yield)
		return err
	})
	return found, err
}

// excludedAt matches only a prefix's exact spelling. It is stricter than charon_path, because a match turns rules off.
func (h *Handler) excludedAt(path string) (rules []int, off bool) {
	rules = h.ExcludeRules
	for _, exclusion := range h.Exclusions {
		rest, ok := strings.CutPrefix(path, strings.TrimRight(exclusion.Prefix, "/"))
		if !ok || rest != "" && rest[0] != '/' {
			continue
		}
		if len(exclusion.Rules) == 0 {
			return nil, true
		}
		rules = slices.Concat(rules, exclusion.Rules)
	}
	return rules, false
}

var (
	_ caddyhttp.MiddlewareHandler = (*Handler)(nil)
	_ caddy.CleanerUpper          = (*Handler)(nil)
)
