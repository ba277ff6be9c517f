package site

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/gate"
	"charon.dev/proxy/internal/table"
)

// ReadLock is the store's lock, which holds off commits.
type ReadLock interface {
	RLock()
	RUnlock()
}

// SharedTable holds routes that many sites run, such as those of a policy.
type SharedTable struct {
	shares *shares
	lock   ReadLock
	// byKey has the table's own reference to the slot of each row that exists.
	byKey map[string]*share
}

// sharedRow is one version of a row.
type sharedRow struct {
	modules
	// chain is nil if the row was refused.
	chain *chain
}

// slot is where sites find the latest version of a row. It lasts while the row exists or a site refers to it.
// The store's lock guards its fields.
type slot struct {
	row     *sharedRow
	deleted bool
}

// Destruct runs when nothing refers to the slot any more.
func (s *slot) Destruct() error {
	if s.row != nil {
		s.row.Release()
	}
	return nil
}

// NewSharedTable returns a table whose modules see the values of ctx.
func NewSharedTable(ctx caddy.Context, lock ReadLock) *SharedTable {
	return &SharedTable{shares: &shares{parent: ctx, pool: caddy.NewUsagePool()}, lock: lock, byKey: map[string]*share{}}
}

// Prepare stages even a refused row, so that no request runs the version before it.
func (t *SharedTable) Prepare(key string, value json.RawMessage) (table.Staged, error) {
	row := new(sharedRow)
	row.open(t.shares, key)
	err := row.compile(value)
	held := t.holdSlot(key)
	commit := func() {
		t.Delete(key)
		t.byKey[key] = held
		slot := held.value.(*slot)
		if slot.row != nil {
			slot.row.Release()
		}
		slot.row, slot.deleted = row, false
	}
	discard := func() {
		row.Release()
		t.shares.release(held)
	}
	return table.Staged{Commit: commit, Discard: discard}, err
}

func (t *SharedTable) Delete(key string) {
	if held := t.byKey[key]; held != nil {
		delete(t.byKey, key)
		held.value.(*slot).deleted = true
		go t.shares.release(held)
	}
}

// holdSlot returns the one slot for a key, whichever namespace asks.
func (t *SharedTable) holdSlot(key string) *share {
	return t.shares.holdValue("slot", key, new(slot))
}

func (row *sharedRow) compile(value json.RawMessage) error {
	var spec struct {
		Routes []routeSpec `json:"routes"`
	}
	if err := caddy.StrictUnmarshalJSON(value, &spec); err != nil {
		return err
	}
	compiled, err := (&compiler{modules: &row.modules}).chain(spec.Routes)
	if err == nil {
		row.chain = compiled
	}
	return err
}

// sharedReference is the charon_shared handler. It is not a Caddy module, so nothing but a site's routes can hold one.
type sharedReference struct {
	key  string
	slot *slot
	site *Site
	lock ReadLock
}

func (c *compiler) sharedReference(raw json.RawMessage) (*sharedReference, error) {
	if c.site == nil {
		return nil, errors.New("charon_shared: a shared row may not refer to another")
	}
	var spec struct {
		Handler string `json:"handler"`
		Key     string `json:"key"`
	}
	if err := caddy.StrictUnmarshalJSON(raw, &spec); err != nil {
		return nil, fmt.Errorf("charon_shared: %w", err)
	}
	if spec.Key == "" {
		return nil, errors.New("charon_shared: key is required")
	}
	held := c.shared.holdSlot(spec.Key)
	c.modules.held = append(c.modules.held, held)
	return &sharedReference{key: spec.Key, slot: held.value.(*slot), site: c.site, lock: c.shared.lock}, nil
}

func (s *sharedReference) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	row := s.holdRow()
	if row == nil {
		return caddyhttp.Error(http.StatusServiceUnavailable, fmt.Errorf("the shared row %q is missing or was refused", s.key))
	}
	defer row.Release()
	if recheck := gate.RecheckOf(r); recheck != nil {
		recheck.RepeatWhen(func() bool { return !s.isLatest(row) })
	}
	return row.chain.ServeHTTP(w, r, next)
}

func (s *sharedReference) isLatest(row *sharedRow) bool {
	s.lock.RLock()
	defer s.lock.RUnlock()
	return s.slot.row == row && !s.slot.deleted
}

// holdRow returns nil if there is no row to run. One batch may take the reference out of a site and delete
// the row. A request that began before that batch still runs the old site, so it gets the row's last version.
func (s *sharedReference) holdRow() *sharedRow {
	s.lock.RLock()
	defer s.lock.RUnlock()
	row := s.slot.row
	if row == nil || row.chain == nil || s.slot.deleted && !s.site.withdrawn {
		return nil
	}
	row.Hold()
	return row
}
