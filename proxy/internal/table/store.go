package table

import (
	"maps"
	"sync"
	"sync/atomic"
	"time"
)

// Entry is what the store remembers of a key, whether or not it accepted the value.
type Entry struct {
	Hash  string `json:"hash"`
	Error string `json:"error,omitempty"`
}

// Inventory tells the operator what this proxy holds.
type Inventory struct {
	Session string                      `json:"session,omitempty"`
	Synced  bool                        `json:"synced"`
	Tables  map[string]map[string]Entry `json:"tables"`
	// Digests is set only by Summarized.
	Digests []string `json:"digests,omitempty"`
}

// Store is a set of tables with one writer: the holder of the current session.
type Store struct {
	tables map[string]Table
	synced atomic.Bool
	now    func() time.Time
	// contactEnds is when the rows stop counting as up to date, unless an operator is heard again.
	contactEnds atomic.Pointer[time.Time]

	// applying keeps batches in order.
	applying sync.Mutex
	// visible is the only lock that requests take.
	visible sync.RWMutex

	// ledger guards the fields below.
	ledger  sync.Mutex
	session *session
	// fence is the claim with the highest count so far.
	fence   *Claim
	offers  offers
	entries map[string]map[string]Entry
}

func NewStore(tables map[string]Table) *Store {
	entries := map[string]map[string]Entry{}
	for name := range tables {
		entries[name] = map[string]Entry{}
	}
	return &Store{tables: tables, entries: entries, now: time.Now}
}

// RLock holds off commits, so that reads from several tables agree.
func (s *Store) RLock() { s.visible.RLock() }

func (s *Store) RUnlock() { s.visible.RUnlock() }

// Synced reports whether a complete sync has ever been committed.
func (s *Store) Synced() bool { return s.synced.Load() }

// Inventory leaves the session out: reading must not grant the right to write.
func (s *Store) Inventory() Inventory {
	s.ledger.Lock()
	defer s.ledger.Unlock()
	return s.inventory()
}

func (s *Store) inventory() Inventory {
	tables := make(map[string]map[string]Entry, len(s.entries))
	for name, entries := range s.entries {
		tables[name] = maps.Clone(entries)
	}
	return Inventory{Synced: s.Synced(), Tables: tables}
}

// Sizes counts each table's entries, refused ones included.
func (s *Store) Sizes() map[string]int {
	s.ledger.Lock()
	defer s.ledger.Unlock()
	sizes := make(map[string]int, len(s.tables))
	for name := range s.tables {
		sizes[name] = len(s.entries[name])
	}
	return sizes
}
