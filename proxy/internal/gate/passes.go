package gate

import (
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

const passesVar = "charon_passes"

// NotePass records that a gate has admitted the request. It is for a gate that cannot judge again during a recheck.
func NotePass(r *http.Request, id string) {
	caddyhttp.SetVar(r.Context(), passesVar, append(passesOf(r), id))
}

// HasPassed reports whether NotePass was called with this id, for a recheck on the real request.
func HasPassed(r *http.Request, id string) bool { return slices.Contains(passesOf(r), id) }

// CopyPasses adds a request's passes to the vars that its rechecks will have.
func CopyPasses(r *http.Request, vars map[string]any) {
	if passes := passesOf(r); passes != nil {
		vars[passesVar] = passes
	}
}

func passesOf(r *http.Request) []string {
	passes, _ := caddyhttp.GetVar(r.Context(), passesVar).([]string)
	return passes
}
