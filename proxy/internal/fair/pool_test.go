package fair

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
)

func TestNamespacesAndClientsTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool := NewPool(Limits{PerClient: 1, PerSite: 1, PerNamespace: 1, Total: 1})
		var order []string
		proceed := make(chan struct{})
		for _, who := range []string{"a1", "a1", "a1", "a1", "a2", "b1"} {
			go func() {
				release, _ := pool.Acquire(t.Context(), Owner{who[:1], [16]byte{who[1]}, who[:1]})
				order = append(order, who)
				<-proceed
				release()
			}()
			synctest.Wait()
		}
		close(proceed)
		synctest.Wait()
		if want := []string{"a1", "b1", "a2", "a1", "a1", "a1"}; !slices.Equal(order, want) {
			t.Errorf("got %v, want %v", order, want)
		}
	})
}

func TestAWaiterThatGivesUpLeavesNothingBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool := NewPool(Limits{PerClient: 1, PerSite: 1, PerNamespace: 1, Total: 1})
		release, _ := pool.Acquire(t.Context(), Owner{Namespace: "a"})
		ctx, cancel := context.WithCancel(t.Context())
		for _, owner := range []Owner{{Namespace: "a"}, {"a", [16]byte{1}, ""}, {Namespace: "a", Site: "a/2"}, {Namespace: "b", Site: "b/1"}} {
			go func() {
				if _, err := pool.Acquire(ctx, owner); err == nil {
					t.Errorf("%v got a place in a full pool", owner)
				}
			}()
		}
		synctest.Wait()
		cancel()
		synctest.Wait()
		release()
		if left := len(pool.clients.byKey) + len(pool.namespaces.byKey) + len(pool.all); left != 0 {
			t.Errorf("%d entries are left", left)
		}
	})
}
