package site

import (
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
)

func TestOtherSpellingsOfAnEditedHeaderAreRemoved(t *testing.T) {
	edits := &headers.HeaderOps{Set: http.Header{"X-Tenant": nil, "Api_key": nil}, Delete: []string{"x-secret"}}
	for _, sent := range []http.Header{
		{"X-Tenant": nil, "X_tenant": nil, "X.secret": nil},
		{"X-Tenant": nil, "Api-Key": nil},
	} {
		removeOtherSpellings(sent, edits)
		if left := slices.Collect(maps.Keys(sent)); !slices.Equal(left, []string{"X-Tenant"}) {
			t.Errorf("these were left: %v", left)
		}
	}
}
