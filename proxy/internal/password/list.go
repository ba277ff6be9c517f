// Package password parses the passwords table and checks Basic credentials against it.
package password

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"charon.dev/proxy/internal/fair"
	"charon.dev/proxy/internal/gate"
)

// maxLength is above what htpasswd takes. The work of $apr1$ grows with the length.
const maxLength = 256

// List is the users of one htpasswd file.
type List struct {
	users map[string]*user
	// decoys are the same users, in a fixed order.
	decoys []*user
	key    []byte
	// turn lets one of the list's hashes at a time into the queue.
	turn fair.Semaphore
}

type user struct {
	accepts func(password []byte) bool
	// accepted is the password that last passed, so that later requests skip the slow hash.
	accepted remembered
	// outdated is the password that last failed a recheck, so that a changed password costs one hash for all
	// the streams that were opened with the old one. New requests never read it.
	outdated remembered
}

// remembered holds the keyed digest of a name and password.
type remembered struct{ atomic.Pointer[[]byte] }

func (r *remembered) is(digest []byte) bool {
	held := r.Load()
	return held != nil && hmac.Equal(*held, digest)
}

func ParseList(raw json.RawMessage) (*List, error) {
	var spec struct {
		Users map[string]string `json:"users"`
	}
	if err := json.Unmarshal(raw, &spec); err != nil {
		return nil, err
	}
	list := &List{users: map[string]*user{}, key: []byte(rand.Text()), turn: make(fair.Semaphore, 1)}
	for _, name := range slices.Sorted(maps.Keys(spec.Users)) {
		accepts, err := parseHash(spec.Users[name])
		if err != nil {
			return nil, fmt.Errorf("user %q: %w", name, err)
		}
		list.users[name] = &user{accepts: accepts}
		list.decoys = append(list.decoys, list.users[name])
	}
	return list, nil
}

// admits returns an error only if the request waited too long for the queue.
func (l *List) admits(ctx context.Context, queue *Queue, owner fair.Owner, name, password string) (bool, error) {
	if len(l.users) == 0 || len(password) > maxLength {
		return false, nil
	}
	// An unknown name always borrows the same user's hash, so that timing does not tell it from a known one.
	decoy := l.decoys[binary.BigEndian.Uint64(l.digest(name))%uint64(len(l.decoys))]
	subject, known := l.users[name]
	if !known {
		subject = decoy
	}
	digest := l.digest(name + ":" + password)
	var ok bool
	isAccepted := func() bool {
		ok = subject.accepted.is(digest)
		return ok
	}
	if isAccepted() {
		return true, nil
	}
	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	err := queue.run(ctx, owner, l.turn, isAccepted, func() {
		if ok = subject.accepts([]byte(password)) && known; ok {
			subject.accepted.Store(&digest)
		}
	})
	return ok, err
}

// stillAdmits checks the credentials of a request that is already running, and never waits. If they need hashing it
// returns true, and ends the request later should they be wrong.
func (l *List) stillAdmits(ctx context.Context, recheck *gate.Recheck, queue *Queue, owner fair.Owner, name, password string) bool {
	subject, known := l.users[name]
	if !known || len(password) > maxLength {
		return false
	}
	digest := l.digest(name + ":" + password)
	isDecided := func() bool { return subject.accepted.is(digest) || subject.outdated.is(digest) }
	if isDecided() {
		return subject.accepted.is(digest)
	}
	var refused atomic.Bool
	recheck.EndWhen(refused.Load)
	go func() {
		// An error means that the request has ended, or that a later recheck has taken over.
		_ = queue.run(ctx, owner, l.turn, isDecided, func() {
			if subject.accepts([]byte(password)) {
				subject.accepted.Store(&digest)
			} else {
				subject.outdated.Store(&digest)
				refused.Store(true)
			}
		})
		if subject.outdated.is(digest) {
			refused.Store(true)
		}
	}()
	return true
}

func (l *List) digest(text string) []byte {
	mac := hmac.New(sha256.New, l.key)
	mac.Write([]byte(text))
	return mac.Sum(nil)
}
