package password

import (
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"charon.dev/proxy/internal/fair"
)

func undecided() bool { return false }

func TestOnlyAProvenPasswordSkipsTheHash(t *testing.T) {
	list, err := ParseList([]byte(`{"users":{"ada":"{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g="}}`))
	if err != nil {
		t.Fatal(err)
	}
	hashes, accepts := 0, list.users["ada"].accepts
	list.users["ada"].accepts = func(password []byte) bool { hashes++; return accepts(password) }
	for _, c := range []struct {
		name, password string
		ok             bool
		hashes         int
	}{{"ada", "password", true, 1}, {"ada", "wrong", false, 2}, {"ada", "password", true, 2}, {"eve", "password", false, 3}} {
		if ok, _ := list.admits(t.Context(), NewQueue(2), fair.Owner{}, c.name, c.password); ok != c.ok || hashes != c.hashes {
			t.Errorf("%v: got %v after %d hashes", c, ok, hashes)
		}
	}
}

func TestGuessesGetHalfOfTheCPUs(t *testing.T) {
	queue := NewQueue(4)
	var running atomic.Int32
	var guesses sync.WaitGroup
	for i := range 50 {
		guesses.Go(func() {
			_ = queue.run(t.Context(), fair.Owner{Namespace: strconv.Itoa(i)}, make(fair.Semaphore, 1), undecided, func() {
				if count := int(running.Add(1)); count > 2 {
					t.Error(strconv.Itoa(count) + " hashes ran at once")
				}
				time.Sleep(time.Millisecond)
				running.Add(-1)
			})
		})
	}
	guesses.Wait()
}

func TestATenantWithManyListsAndClientsDelaysAnotherByOneHash(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		queue, proceed := NewQueue(2), make(chan struct{})
		var order []string
		guess := func(owner fair.Owner) {
			go queue.run(t.Context(), owner, make(fair.Semaphore, 1), undecided, func() {
				order = append(order, owner.Namespace)
				<-proceed
			})
			synctest.Wait()
		}
		for i := range 100 {
			guess(fair.Owner{Namespace: "flooded", Client: [16]byte{byte(i % 50)}})
		}
		// It has the address of one of the flood's clients, as it would behind a NAT.
		guess(fair.Owner{Namespace: "quiet"})
		close(proceed)
		synctest.Wait()
		if place := slices.Index(order, "quiet"); place != 1 {
			t.Errorf("it waited for %d hashes", place)
		}
	})
}
