package password

import (
	"errors"
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/address"
	"charon.dev/proxy/internal/fair"
	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/origin"
	"charon.dev/proxy/internal/record"
)

func init() { caddy.RegisterModule(Handler{}) }

// Source is what all sites' handlers share.
type Source struct {
	// List returns the current version of the list with this key.
	List  func(key string) (*List, bool)
	Queue *Queue
}

type sourceKey struct{}

// WithSource gives the handlers provisioned under ctx their lists.
func WithSource(ctx caddy.Context, source Source) caddy.Context {
	return ctx.WithValue(sourceKey{}, source)
}

// Handler asks for Basic credentials. Every check must pass.
type Handler struct {
	Realm  string  `json:"realm"`
	Checks []Check `json:"checks"`

	source    Source
	challenge string
}

// Check passes a user of the list TableKey, or any client in UnlessSet.
type Check struct {
	TableKey  string `json:"table_key"`
	UnlessSet string `json:"unless_set,omitempty"`

	exempt address.Matcher
}

func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_passwords", New: func() caddy.Module { return new(Handler) }}
}

func (h *Handler) Provision(ctx caddy.Context) error {
	var ok bool
	if h.source, ok = ctx.Value(sourceKey{}).(Source); !ok {
		return errors.New("charon_passwords works only in a site's routes")
	}
	if len(h.Checks) == 0 {
		return errors.New("checks is empty")
	}
	h.challenge = `Basic realm="` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(h.Realm) + `", charset="UTF-8"`
	for i := range h.Checks {
		check := &h.Checks[i]
		check.exempt.Set = check.UnlessSet
		if err := check.exempt.Provision(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	client, err := address.Client(r)
	lists, ok := h.listsFor(r)
	if err != nil || !ok {
		return gate.Refuse(w, gate.AccessList, http.StatusForbidden)
	}
	if len(lists) == 0 {
		return next.ServeHTTP(w, r)
	}
	name, password, admitted := r.BasicAuth()
	owner, recheck := fair.Owner{Namespace: origin.Namespace(r), Client: address.Subscriber(client)}, gate.RecheckOf(r)
	for i := 0; admitted && i < len(lists); i++ {
		if recheck != nil {
			admitted = lists[i].stillAdmits(r.Context(), recheck, h.source.Queue, owner, name, password)
		} else if admitted, err = lists[i].admits(r.Context(), h.source.Queue, owner, name, password); err != nil {
			w.Header().Set("Retry-After", "10")
			return gate.Refuse(w, gate.AccessList, http.StatusTooManyRequests)
		}
	}
	if !admitted {
		w.Header().Set("Www-Authenticate", h.challenge)
		return gate.Refuse(w, gate.AccessList, http.StatusUnauthorized)
	}
	// Only a name that passed is logged, because people mistype their password into that field.
	record.Of(r.Context()).User = name
	delete(r.Header, "Authorization")
	return next.ServeHTTP(w, r)
}

// listsFor returns the lists that this client needs a password for, or false if an entry is missing.
func (h *Handler) listsFor(r *http.Request) (lists []*List, ok bool) {
	for _, check := range h.Checks {
		list, ok := h.source.List(check.TableKey)
		if !ok {
			return nil, false
		}
		if recheck := gate.RecheckOf(r); recheck != nil {
			recheck.RepeatWhen(func() bool {
				current, _ := h.source.List(check.TableKey)
				return current != list
			})
		}
		if check.UnlessSet != "" {
			if exempt, err := check.exempt.MatchWithError(r); err != nil {
				return nil, false
			} else if exempt {
				continue
			}
		}
		lists = append(lists, list)
	}
	return lists, true
}

var _ caddyhttp.MiddlewareHandler = (*Handler)(nil)
