package table

import (
	"encoding/json"
	"testing"
	"time"
)

func openUnfenced(store *Store) string {
	inventory, _ := store.OpenSession(nil)
	return inventory.Session
}

// stage is a store with a clock that only the test moves.
type stage struct {
	*Store
	t    *testing.T
	time time.Time
	// preparing runs while a batch is being prepared.
	preparing func()
}

func newStage(t *testing.T) *stage {
	s := &stage{t: t, time: time.Unix(1, 0), preparing: func() {}}
	s.Store = NewStore(map[string]Table{"values": NewMap(func(json.RawMessage) (int, error) {
		s.preparing()
		return 1, nil
	})})
	s.now = func() time.Time { return s.time }
	return s
}

func (s *stage) wait(duration time.Duration) { s.time = s.time.Add(duration) }

const (
	hold     = 5 * time.Second
	admitted = ""
)

func claim(holder string, transitions int64) *Claim {
	return &Claim{Holder: holder, Transitions: transitions, HoldMs: hold.Milliseconds()}
}

func (s *stage) lead(claim *Claim, want string) string {
	s.t.Helper()
	inventory, denial := s.OpenSession(claim)
	s.expect(denial, want)
	return inventory.Session
}

func (s *stage) fill(revision int64, want string) string {
	s.t.Helper()
	inventory, denial := s.OpenFill(Offer{revision})
	s.expect(denial, want)
	return inventory.Session
}

func (s *stage) expect(denial *Denial, want string) {
	s.t.Helper()
	got := admitted
	if denial != nil {
		got = denial.Reason
	}
	if got != want {
		s.t.Errorf("the denial's reason is %q, want %q", got, want)
	}
}

func (s *stage) write(session string, complete, lands bool) {
	s.t.Helper()
	_, err := s.Apply(session, Batch{Complete: complete, Changes: []Change{{"values", "a", "h", []byte("1")}}})
	if (err == nil) != lands {
		s.t.Errorf("the batch should land: %v; error: %v", lands, err)
	}
}

func TestALowerCountIsRefusedForEver(t *testing.T) {
	s := newStage(t)
	first := s.lead(claim("a", 0), admitted)
	second := s.lead(claim("b", 1), admitted)
	s.write(first, true, false)
	s.lead(claim("a", 0), "Fenced")
	s.write(second, true, true)
	s.CloseSession(second)
	s.wait(time.Hour)
	s.lead(claim("a", 0), "Fenced")
	s.lead(claim("a", 2), admitted)
}

func TestAnEqualCountAdmitsOnlyTheSameHolder(t *testing.T) {
	s := newStage(t)
	s.lead(claim("a", 7), admitted)
	s.lead(claim("b", 7), "Fenced")
	s.lead(claim("a", 7), admitted)
}

func TestAnOperatorWithoutACountWaitsUntilTheLeaderIsSilent(t *testing.T) {
	s := newStage(t)
	s.lead(nil, admitted)
	s.lead(nil, admitted)
	session := s.lead(claim("a", 3), admitted)
	s.wait(hold - 1)
	s.Confirm(session)
	s.wait(hold - 1)
	s.lead(nil, "Busy")
	s.wait(1)
	rolledBack := s.lead(nil, admitted)
	s.lead(claim("a", 3), "Fenced")
	s.write(rolledBack, true, true)
}

func TestAnOperatorWithoutACountFollowsAClosedSessionAtOnce(t *testing.T) {
	s := newStage(t)
	earlier := s.lead(claim("a", 3), admitted)
	session := s.lead(claim("a", 3), admitted)
	s.CloseSession(earlier)
	s.lead(nil, "Busy")
	s.CloseSession(session)
	s.lead(nil, admitted)
}

func TestAStandbyFillsOnceAndOnlyAfterTheLeaderHasHadItsChance(t *testing.T) {
	s := newStage(t)
	s.wait(time.Hour)
	s.fill(1, "Busy")
	s.wait(fillDelay)
	session := s.fill(1, admitted)
	s.fill(2, "Busy")
	s.write(session, false, true)
	s.write(session, true, true)
	s.write(session, true, false)
	s.wait(time.Hour)
	s.fill(2, "Filled")
}

func TestALeaderEndsAStandbysSession(t *testing.T) {
	for _, leader := range []*Claim{claim("a", 0), nil} {
		s := newStage(t)
		s.fill(1, "Busy")
		s.wait(fillDelay)
		filler := s.fill(1, admitted)
		session := s.lead(leader, admitted)
		s.write(filler, true, false)
		s.fill(1, "Busy")
		s.write(session, true, true)
	}
}

func TestAStandbyTakesOverAFirstSyncOnlyFromASilentLeader(t *testing.T) {
	s := newStage(t)
	session := s.lead(claim("a", 0), admitted)
	s.fill(1, "Busy")
	s.preparing = func() {
		s.wait(time.Minute)
		s.fill(1, "Busy")
	}
	s.write(session, false, true)
	s.fill(1, "Busy")
	s.wait(hold)
	s.fill(1, admitted)
}

func TestTheStandbyWithTheNewestCacheFillsUnlessItGoesAway(t *testing.T) {
	s := newStage(t)
	s.fill(1, "Busy")
	s.wait(fillDelay - 1)
	s.fill(2, "Busy")
	s.wait(1)
	s.fill(1, "Busy")
	s.wait(fillDelay)
	s.fill(1, admitted)
}
