package table

import (
	"slices"
	"strconv"
	"testing"
)

func TestAnyDifferenceInAnEntryChangesTheDigestOfItsBucketAlone(t *testing.T) {
	digestsWith := func(entry *Entry) []string {
		sites := map[string]Entry{}
		for i := range 1000 {
			sites["team/"+strconv.Itoa(i)] = Entry{Hash: "h"}
		}
		if entry != nil {
			sites["team/a"] = *entry
		}
		return Inventory{Tables: map[string]map[string]Entry{"sites": sites}}.Summarized().Digests
	}
	before := digestsWith(&Entry{Hash: "1"})
	for name, entry := range map[string]*Entry{"edited": {Hash: "2"}, "refused": {Hash: "1", Error: "no"}, "missing": nil} {
		var changed []uint32
		for bucket, digest := range digestsWith(entry) {
			if digest != before[bucket] {
				changed = append(changed, uint32(bucket))
			}
		}
		if !slices.Equal(changed, []uint32{bucketOf("sites", "team/a")}) {
			t.Errorf("%s: the buckets %v changed", name, changed)
		}
	}
}

func TestABadListOfBucketsIsRefused(t *testing.T) {
	for _, list := range []string{"", "1,", "-1", "256", "a"} {
		if _, err := ParseBuckets(list); err == nil {
			t.Errorf("%q was accepted", list)
		}
	}
}
