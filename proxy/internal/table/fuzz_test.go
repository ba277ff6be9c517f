package table

import (
	"encoding/json"
	"testing"
)

func FuzzTheInventoryTellsWhatABatchLeft(f *testing.F) {
	f.Add(`{"complete":true,"changes":[{"table":"n","key":"a","hash":"1","value":1},{"table":"n","key":"a","hash":"2","value":"x"}]}`)
	f.Add(`{"changes":[{"table":"n","key":"old","value":null},{"table":"future","key":"b","value":{}},{"table":"future","key":"b"}]}`)
	f.Fuzz(func(t *testing.T, body string) {
		var batch Batch
		if json.Unmarshal([]byte(body), &batch) != nil {
			return
		}
		parse := func(raw json.RawMessage) (n int, err error) {
			err = json.Unmarshal(raw, &n)
			return n, err
		}
		numbers := NewMap(parse)
		store := NewStore(map[string]Table{"n": numbers})
		session, old := openUnfenced(store), Change{"n", "old", "h", []byte("7")}
		_, _ = store.Apply(session, Batch{Changes: []Change{old}})
		if _, err := store.Apply(session, batch); err != nil || store.Synced() != batch.Complete {
			t.Fatalf("synced: %v, error: %v", store.Synced(), err)
		}
		last := map[[2]string]Change{{"n", "old"}: old}
		for _, change := range batch.Changes {
			last[[2]string{change.Table, change.Key}] = change
		}
		for _, change := range last {
			entry, listed := store.Inventory().Tables[change.Table][change.Key]
			want, err := parse(change.Value)
			accepted := change.Table == "n" && err == nil && !change.deletes()
			if listed == change.deletes() || listed && (entry.Hash != change.Hash || (entry.Error == "") != accepted) {
				t.Errorf("%s is listed as %v", change.Key, entry)
			}
			if got, held := numbers.Get(change.Key); change.Table == "n" && (held != accepted || held && got != want) {
				t.Errorf("%s holds %v", change.Key, got)
			}
		}
	})
}
