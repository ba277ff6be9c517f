package network

import (
	"context"
	"net/http"
)

// questionHops is what a question adds to the trail besides its host's own hop. A host that asks one host and forwards
// to another makes two requests of one, so at one hop each a chain of such hosts could make 65,536.
const questionHops = 4

// WriteQuestionTrail puts the trail into a request that a gate sends to an outside service.
func WriteQuestionTrail(ctx context.Context, header http.Header) {
	trail, ok := ctx.Value(trailKey{}).(Trail)
	if !ok {
		trail = Trail{Hops: 1, ThroughTenant: true}
	}
	trail.Hops += questionHops
	trail.writeTo(header)
}
