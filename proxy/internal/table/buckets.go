package table

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Entries fall into buckets by table and key, so that a new leader reads only the buckets whose digest differs from its
// own. src/dataplane/fleet/buckets.ts computes the same.
const (
	buckets     = 256
	digestBytes = 15
)

// Buckets says which buckets are selected.
type Buckets [buckets]bool

// ParseBuckets reads bucket numbers that are separated by commas.
func ParseBuckets(list string) (Buckets, error) {
	var selected Buckets
	for text := range strings.SplitSeq(list, ",") {
		bucket, err := strconv.Atoi(text)
		if err != nil || bucket < 0 || bucket >= buckets {
			return Buckets{}, fmt.Errorf("buckets: %q is not a number from 0 to %d", text, buckets-1)
		}
		selected[bucket] = true
	}
	return selected, nil
}

func bucketOf(table, key string) uint32 {
	return crc32.ChecksumIEEE([]byte(table+":"+key)) % buckets
}

// Keep drops the entries of the buckets that are not selected.
func (i Inventory) Keep(selected Buckets) {
	for table, entries := range i.Tables {
		maps.DeleteFunc(entries, func(key string, _ Entry) bool { return !selected[bucketOf(table, key)] })
	}
}

// Summarized has the digest of each bucket in place of the entries. A refusal changes its bucket's digest.
func (i Inventory) Summarized() Inventory {
	var lines [buckets][]string
	for table, entries := range i.Tables {
		for key, entry := range entries {
			bucket := bucketOf(table, key)
			lines[bucket] = append(lines[bucket], table+":"+key+"\n"+entry.Hash+"\n"+entry.Error+"\n")
		}
	}
	i.Tables = map[string]map[string]Entry{}
	i.Digests = make([]string, buckets)
	for bucket, own := range lines {
		slices.Sort(own)
		sum := sha256.Sum256([]byte(strings.Join(own, "")))
		i.Digests[bucket] = base64.RawURLEncoding.EncodeToString(sum[:digestBytes])
	}
	return i
}
