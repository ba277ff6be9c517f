package table

import (
	"crypto/rand"
	"time"
)

const (
	// fillDelay is how long a standby's offer waits, so that the leader or a better informed standby can come first.
	fillDelay = 3 * time.Second
	// defaultHold applies to a session that names no hold of its own.
	defaultHold = 10 * time.Second
	// contactHolds is how many holds of silence end contact. That is longer than the handover after a leader is killed.
	contactHolds = 3
)

// Claim is a leader's right to write. An operator that speaks version 1 of the protocol sends none.
type Claim struct {
	// Holder and Transitions are those of the Lease.
	Holder      string `json:"holder"`
	Transitions int64  `json:"transitions"`
	// HoldMs is how long after its last request the leader is taken to be alive.
	HoldMs int64 `json:"holdMs"`
}

// Offer is a standby's request to fill a proxy that has had no complete sync.
type Offer struct {
	// Revision is the highest resourceVersion in the standby's cache.
	Revision int64 `json:"revision"`
}

// Denial says why no session was opened.
type Denial struct {
	Reason  string `json:"reason"`
	Message string `json:"error"`
	// Transitions is the highest count that this proxy has accepted.
	Transitions int64 `json:"transitions"`
}

type role int

const (
	leader role = iota
	unfencedLeader
	standby
)

type session struct {
	id      string
	role    role
	hold    time.Duration
	heardAt time.Time
	// batches counts those that are being applied. Their sender is waiting, not silent.
	batches int
}

func (s *session) isAlive(now time.Time) bool {
	return s != nil && (s.batches > 0 || now.Sub(s.heardAt) < s.hold)
}

// offers is what an empty proxy remembers of the standbys that want to fill it.
type offers struct {
	firstAt, bestAt time.Time
	best            Offer
}

// OpenSession ends the previous session. No batch of that one can land after the inventory is taken.
func (s *Store) OpenSession(claim *Claim) (Inventory, *Denial) {
	s.ledger.Lock()
	defer s.ledger.Unlock()
	if claim == nil {
		// Without a count, only the silence of the last leader tells its successor from its predecessor.
		if s.session.isAlive(s.now()) && s.session.role == leader {
			return Inventory{}, s.deny("Busy", "a leader that sent its Lease's transition count holds the session")
		}
		if s.fence != nil {
			// The last leader has been replaced, so its count must not admit it again.
			s.fence.Holder = ""
		}
		return s.open(unfencedLeader, defaultHold), nil
	}
	if last := s.fence; last != nil {
		isSameTerm := claim.Transitions == last.Transitions && claim.Holder == last.Holder && last.Holder != ""
		if claim.Transitions <= last.Transitions && !isSameTerm {
			return Inventory{}, s.deny("Fenced", "another leader has opened a session with this transition count or a higher one")
		}
	}
	accepted := *claim
	s.fence = &accepted
	return s.open(leader, time.Duration(claim.HoldMs)*time.Millisecond), nil
}

// OpenFill opens a session for a standby. It ends with the first complete batch, or when a leader opens one.
func (s *Store) OpenFill(offer Offer) (Inventory, *Denial) {
	s.ledger.Lock()
	defer s.ledger.Unlock()
	if s.Synced() {
		return Inventory{}, s.deny("Filled", "this proxy has had a complete sync")
	}
	now := s.now()
	if s.offers.firstAt.IsZero() {
		s.offers.firstAt = now
	}
	if offer.Revision >= s.offers.best.Revision || now.Sub(s.offers.bestAt) >= fillDelay {
		s.offers.best, s.offers.bestAt = offer, now
	}
	switch {
	case s.session.isAlive(now):
		return Inventory{}, s.deny("Busy", "another operator is filling this proxy")
	case now.Sub(s.offers.firstAt) < fillDelay:
		return Inventory{}, s.deny("Busy", "this proxy is waiting for the leader")
	case offer != s.offers.best:
		return Inventory{}, s.deny("Busy", "a standby with a newer cache has offered to fill this proxy")
	}
	return s.open(standby, defaultHold), nil
}

// Confirm reports whether a session is the current one, and notes that its holder is alive.
func (s *Store) Confirm(id string) bool {
	s.ledger.Lock()
	defer s.ledger.Unlock()
	if !s.isCurrent(id) {
		return false
	}
	s.session.heardAt = s.now()
	return true
}

// InContact reports whether an operator has lately sent a batch, or had nothing to send. It takes no lock.
func (s *Store) InContact() bool {
	ends := s.contactEnds.Load()
	return ends != nil && s.now().Before(*ends)
}

// NoteIdle is told that a session's holder has nothing to send, so the rows are up to date.
func (s *Store) NoteIdle(id string) {
	s.ledger.Lock()
	defer s.ledger.Unlock()
	if s.isCurrent(id) {
		s.extendContact()
	}
}

func (s *Store) extendContact() {
	s.contactEnds.Store(new(s.now().Add(contactHolds * s.session.hold)))
}

// CloseSession ends a session if it is the current one, so that the next caller need not wait out its hold.
func (s *Store) CloseSession(id string) {
	s.ledger.Lock()
	defer s.ledger.Unlock()
	if s.isCurrent(id) {
		s.session = nil
	}
}

// keepAlive counts a session as alive until the returned function is called.
func (s *Store) keepAlive(id string) (release func()) {
	s.ledger.Lock()
	defer s.ledger.Unlock()
	if !s.isCurrent(id) {
		return func() {}
	}
	held := s.session
	held.batches++
	return func() {
		s.ledger.Lock()
		defer s.ledger.Unlock()
		held.batches--
		held.heardAt = s.now()
	}
}

func (s *Store) isCurrent(id string) bool { return s.session != nil && s.session.id == id }

func (s *Store) open(as role, hold time.Duration) Inventory {
	s.session = &session{id: rand.Text(), role: as, hold: hold, heardAt: s.now()}
	inventory := s.inventory()
	inventory.Session = s.session.id
	return inventory
}

func (s *Store) deny(reason, message string) *Denial {
	denial := &Denial{Reason: reason, Message: message}
	if s.fence != nil {
		denial.Transitions = s.fence.Transitions
	}
	return denial
}
