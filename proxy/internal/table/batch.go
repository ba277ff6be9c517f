package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

// ErrStaleSession means that the session has ended, as when another leader has taken over.
var ErrStaleSession = errors.New("the session is not the current one")

// Batch is a set of changes that become visible together.
type Batch struct {
	Complete bool     `json:"complete"`
	Changes  []Change `json:"changes"`
}

// Change sets a key, or deletes it if there is no value.
type Change struct {
	Table string          `json:"table"`
	Key   string          `json:"key"`
	Hash  string          `json:"hash"`
	Value json.RawMessage `json:"value,omitempty"`
}

func (c Change) deletes() bool { return len(c.Value) == 0 || string(c.Value) == "null" }

// Refusal says why one entry was not accepted.
type Refusal struct {
	Table string `json:"table"`
	Key   string `json:"key"`
	Error string `json:"error"`
}

type prepared struct {
	Staged
	err error
}

// Apply commits the whole batch, or none of it if the session has ended.
func (s *Store) Apply(session string, batch Batch) ([]Refusal, error) {
	defer s.keepAlive(session)()
	s.applying.Lock()
	defer s.applying.Unlock()
	results := s.prepareAll(batch.Changes)

	s.ledger.Lock()
	defer s.ledger.Unlock()
	if !s.isCurrent(session) {
		for _, result := range results {
			if result.Discard != nil {
				result.Discard()
			}
		}
		return nil, ErrStaleSession
	}
	s.commit(batch, results)
	s.extendContact()
	if batch.Complete && s.session.role == standby {
		s.session = nil
	}
	return s.record(batch.Changes, results), nil
}

func (s *Store) prepareAll(changes []Change) []prepared {
	results := make([]prepared, len(changes))
	var taken atomic.Int64
	var workers sync.WaitGroup
	for range min(len(changes), runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for i := taken.Add(1) - 1; i < int64(len(changes)); i = taken.Add(1) - 1 {
				results[i].Staged, results[i].err = s.prepare(changes[i])
				// Requests should not wait for the scheduler to preempt a large batch.
				runtime.Gosched()
			}
		})
	}
	workers.Wait()
	return results
}

func (s *Store) prepare(change Change) (staged Staged, err error) {
	if change.deletes() {
		return Staged{}, nil
	}
	table, ok := s.tables[change.Table]
	if !ok {
		return Staged{}, fmt.Errorf("this proxy has no table %q", change.Table)
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return table.Prepare(change.Key, change.Value)
}

func (s *Store) commit(batch Batch, results []prepared) {
	s.visible.Lock()
	defer s.visible.Unlock()
	for i, change := range batch.Changes {
		if commit := results[i].Commit; commit != nil {
			commit()
		} else if table, ok := s.tables[change.Table]; ok {
			table.Delete(change.Key)
		}
	}
	if batch.Complete {
		s.synced.Store(true)
	}
}

func (s *Store) record(changes []Change, results []prepared) []Refusal {
	refusals := []Refusal{}
	for i, change := range changes {
		if change.deletes() {
			delete(s.entries[change.Table], change.Key)
			continue
		}
		entry := Entry{Hash: change.Hash}
		if err := results[i].err; err != nil {
			entry.Error = err.Error()
			refusals = append(refusals, Refusal{change.Table, change.Key, entry.Error})
		}
		if s.entries[change.Table] == nil {
			s.entries[change.Table] = map[string]Entry{}
		}
		s.entries[change.Table][change.Key] = entry
	}
	return refusals
}
