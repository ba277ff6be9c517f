package upstream

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// redirects is a compiled RedirectsSpec.
type redirects struct {
	// authorities are the backend's names, some of them with ports.
	authorities []string
	from, to    string
}

func newRedirects(spec BackendSpec) *redirects {
	given := spec.RewriteRedirects
	if given == nil {
		return nil
	}
	authorities := append([]string{spec.Address, spec.Host}, given.Names...)
	if spec.DNS != nil {
		authorities = append(authorities, spec.DNS.Name)
	}
	if spec.Transport.TLS != nil {
		authorities = append(authorities, spec.Transport.TLS.ServerName)
	}
	return &redirects{slices.DeleteFunc(authorities, func(one string) bool { return one == "" }), given.From, given.To}
}

// rewrite edits the Location of an answer to r, which went to the dialled address with sentHost as its Host header.
func (s *redirects) rewrite(header http.Header, r *http.Request, sentHost, dialled string) {
	if s == nil || len(header["Location"]) != 1 {
		return
	}
	location := header["Location"][0]
	parsed, err := url.Parse(location)
	if err != nil {
		return
	}
	scheme, rest := schemeOf(r), location
	if parsed.Host != "" {
		if !s.namesUpstream(parsed, sentHost, dialled) {
			return
		}
		if parsed.Scheme == "https" && strings.EqualFold(parsed.Host, r.Host) {
			// The app is moving the client to HTTPS, and undoing that would make a loop.
			scheme = "https"
		}
		rest = afterAuthority(location)
	} else if !strings.HasPrefix(location, "/") || strings.HasPrefix(location, "//") {
		return
	}
	rest = s.replacePrefix(rest)
	// Standing alone, a path that begins with two slashes would name another host.
	if parsed.Host != "" || strings.HasPrefix(rest, "//") || strings.HasPrefix(rest, `/\`) {
		rest = scheme + "://" + r.Host + rest
	}
	header["Location"] = []string{rest}
}

// namesUpstream takes another port of the same machine for another server.
func (s *redirects) namesUpstream(location *url.URL, sentHost, dialled string) bool {
	if location.User != nil || location.Scheme != "" && location.Scheme != "http" && location.Scheme != "https" {
		return false
	}
	name, port := strings.TrimSuffix(location.Hostname(), "."), location.Port()
	hasName, hasPort := false, port == "" || location.Scheme == "http" && port == "80" || location.Scheme == "https" && port == "443"
	for _, authority := range append([]string{sentHost, dialled}, s.authorities...) {
		known := url.URL{Host: authority}
		hasName = hasName || strings.EqualFold(strings.TrimSuffix(known.Hostname(), "."), name)
		hasPort = hasPort || known.Port() == port
	}
	return hasName && hasPort
}

// afterAuthority returns a URL's path, query and fragment as they were spelled.
func afterAuthority(location string) string {
	_, rest, _ := strings.Cut(location, "//")
	if end := strings.IndexAny(rest, "/?#"); end >= 0 {
		return rootedPath(rest[end:])
	}
	return "/"
}

func (s *redirects) replacePrefix(path string) string {
	rest, ok := strings.CutPrefix(path, s.from)
	if !ok || rest != "" && !strings.ContainsAny(rest[:1], "/?#") {
		return path
	}
	return rootedPath(s.to + rest)
}

func rootedPath(path string) string {
	if strings.HasPrefix(path, "/") {
		return path
	}
	return "/" + path
}
