package upstream

import (
	"encoding/base64"
	"encoding/binary"
	"net/http"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// An affinity cookie holds entries that are joined by dots, so that locations with different Services can use one
// name. An entry is a backend's key and a pod's key in base64. Both are hashes of ids, and mean the same to every proxy.
const (
	entryBytes  = 4 + 8
	mostEntries = 8
)

// affinityCookie is what a client's cookie says about a handler. It is the zero value if it names none of its backends.
type affinityCookie struct {
	namesBackend bool
	// pod is 0 if the client has been served only through the cluster address.
	pod uint64
}

// stickyBackend returns the backend that the client's cookie names, if that can still take the request.
func (f *Forward) stickyBackend(r *http.Request) (*backend, affinityCookie) {
	for i := range f.backends {
		candidate := &f.backends[i]
		if candidate.affinity == nil || !candidate.isCandidate() {
			continue
		}
		for _, entry := range entriesOf(r, candidate.affinity.Cookie) {
			if backendKeyOf(entry) == candidate.key {
				return candidate, affinityCookie{true, binary.BigEndian.Uint64(entry[4:])}
			}
		}
	}
	return nil, affinityCookie{}
}

// renew sets the cookie if it does not lead to where the request went. served is nil for a backend's Address.
func (c affinityCookie) renew(header http.Header, d *delivery, served *pod) {
	affinity := d.backend.affinity
	if affinity == nil || c.namesBackend && (served == nil || served.key == c.pod) {
		return
	}
	var own [entryBytes]byte
	binary.BigEndian.PutUint32(own[:], d.backend.key)
	if served != nil {
		binary.BigEndian.PutUint64(own[4:], served.key)
	}
	entries := []string{base64.RawURLEncoding.EncodeToString(own[:])}
	for _, entry := range entriesOf(d.request, affinity.Cookie) {
		if len(entries) < mostEntries && !d.forward.hasBackend(backendKeyOf(entry)) {
			entries = append(entries, base64.RawURLEncoding.EncodeToString(entry))
		}
	}
	cookie := http.Cookie{
		Name: affinity.Cookie, Value: strings.Join(entries, "."), Path: "/",
		MaxAge:   int((time.Duration(affinity.MaxAge) + time.Second - 1) / time.Second),
		HttpOnly: true, Secure: schemeOf(d.request) == "https", SameSite: http.SameSiteLaxMode,
	}
	header.Add("Set-Cookie", cookie.String())
}

func (f *Forward) hasBackend(key uint32) bool {
	for i := range f.backends {
		if f.backends[i].key == key {
			return true
		}
	}
	return false
}

// entriesOf leaves out what is not an entry.
func entriesOf(r *http.Request, name string) (entries [][]byte) {
	cookie, err := r.Cookie(name)
	if err != nil {
		return nil
	}
	for _, text := range strings.SplitN(cookie.Value, ".", mostEntries+1) {
		if entry, err := base64.RawURLEncoding.DecodeString(text); err == nil && len(entry) == entryBytes {
			entries = append(entries, entry)
		}
	}
	return entries
}

func backendKeyOf(entry []byte) uint32 { return binary.BigEndian.Uint32(entry) }

// schemeOf returns the scheme that the client used. The package origin, which sets the var, imports this one.
func schemeOf(r *http.Request) string {
	scheme, _ := caddyhttp.GetVar(r.Context(), "charon_scheme").(string)
	return scheme
}
