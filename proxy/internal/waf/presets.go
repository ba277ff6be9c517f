package waf

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
)

// subject is a request as the rules get to see it. The upstream gets the real one.
type subject struct {
	// path and query are as they were sent. The query starts with its question mark, if there is one.
	path, query string
	// masked are the headers that the rules see under another name: their values are inspected, but they are not forbidden.
	masked []string
	// excluded are the ids of the rules that are off. Its array may be the handler's, so exclude copies it.
	excluded []int
}

func newSubject(r *http.Request, excluded []int) subject {
	// Coraza would take a raw # for the end of the query, and a leading // for a host; an upstream may not.
	target := "/" + strings.TrimLeft(strings.ReplaceAll(r.URL.RequestURI(), "#", "%23"), "/")
	path, _, _ := strings.Cut(target, "?")
	return subject{path: path, query: target[len(path):], excluded: excluded}
}

func (s *subject) exclude(rules ...int) { s.excluded = slices.Concat(s.excluded, rules) }

// presets adjust a subject so that one protocol's requests pass. A client chooses its method, path and content
// type, so no preset turns off a rule that looks for an attack, or keeps a body from being inspected.
var presets = map[string]func(*http.Request, *subject){"Git": admitGit, "WebDAV": admitWebDAV}

// gitEndpoint captures the repository, less its suffix .git, and the endpoint of the smart protocol or of LFS.
// A name may have escapes only for bytes beyond ASCII, or `%2F.git` would hide a `.git` folder.
var gitEndpoint = regexp.MustCompile(`^(.*/(?:[-\w.~]|%[89A-Fa-f][0-9A-Fa-f])+?)(?:\.git)?(/info/refs|/git-upload-pack|/git-receive-pack|/info/lfs/(?:objects|locks)[-/\w]*)$`)

// admitGit hides a repository's suffix, because the rules take `name.git/` for a leaked `.git/`.
func admitGit(r *http.Request, s *subject) {
	parts := gitEndpoint.FindStringSubmatch(s.path)
	if parts == nil {
		return
	}
	switch repository, endpoint := parts[1], parts[2]; endpoint {
	case "/info/refs":
		if r.Method == http.MethodGet && (s.query == "?service=git-upload-pack" || s.query == "?service=git-receive-pack") {
			s.path = repository + endpoint
		}
	case "/git-upload-pack", "/git-receive-pack":
		if r.Method == http.MethodPost && r.Header.Get("Content-Type") == "application/x-"+endpoint[1:]+"-request" {
			s.path = repository + endpoint
			// Git compresses a request of more than 1 KiB.
			if slices.Equal(r.Header["Content-Encoding"], []string{"gzip"}) {
				s.masked = append(s.masked, "Content-Encoding")
			}
		}
	default:
		s.path = repository + endpoint
	}
}

const (
	unknownMethodRule = 911100
	fileExtensionRule = 920440
	backupFileRule    = 920500
)

// davMethods are those of WebDAV, and of its extensions for searching, calendars and contacts.
var davMethods = []string{"PROPFIND", "PROPPATCH", "MKCOL", "COPY", "MOVE", "LOCK", "UNLOCK", "REPORT", "SEARCH", "MKCALENDAR"}

// packedDump matches a name such as backup.sql.gz, which the rules list among the names of secrets.
var packedDump = regexp.MustCompile(`(?i)(\.sql)(?:\.[a-z0-9]{1,4}){1,2}$`)

func admitWebDAV(r *http.Request, s *subject) {
	if r.Method == http.MethodPost {
		return
	}
	if slices.Contains(davMethods, r.Method) {
		s.exclude(unknownMethodRule)
	}
	s.exclude(fileExtensionRule, backupFileRule)
	s.path = packedDump.ReplaceAllString(s.path, "$1")
	s.masked = append(s.masked, "If", "Lock-Token")
}
