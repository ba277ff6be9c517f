package table

import (
	"encoding/json"
	"errors"
	"testing"
)

func TestASessionThatEndsDuringPreparationCommitsNothing(t *testing.T) {
	var store *Store
	values := NewMap(func(json.RawMessage) (int, error) {
		openUnfenced(store)
		return 1, nil
	})
	store = NewStore(map[string]Table{"values": values})
	_, err := store.Apply(openUnfenced(store), Batch{Complete: true, Changes: []Change{{"values", "a", "h", []byte("1")}}})
	if _, held := values.Get("a"); held || store.Synced() || !errors.Is(err, ErrStaleSession) {
		t.Errorf("the batch of a deposed leader landed; error: %v", err)
	}
}

func TestAPanicRefusesOnlyItsOwnEntry(t *testing.T) {
	values := NewMap(func(raw json.RawMessage) (byte, error) { return raw[1], nil })
	store := NewStore(map[string]Table{"values": values})
	refusals, _ := store.Apply(openUnfenced(store), Batch{Changes: []Change{{"values", "bad", "h", []byte("1")}, {"values", "good", "h", []byte("12")}}})
	if _, held := values.Get("good"); !held || len(refusals) != 1 || refusals[0].Key != "bad" {
		t.Errorf("held: %v, refusals: %v", held, refusals)
	}
}
