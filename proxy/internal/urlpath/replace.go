package urlpath

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

func init() { caddy.RegisterModule(Replacer{}) }

// Replacer makes the path anew from Parts, and keeps the query.
type Replacer struct {
	// Regex gives the groups. It is searched for as a rule's is.
	Regex         string `json:"regex,omitempty"`
	CaseSensitive bool   `json:"case_sensitive,omitempty"`
	Parts         []Part `json:"parts"`

	regex *regexp.Regexp
}

// Part is percent-encoded text, or the number of a group. A group is copied as the client spelled it, so that
// an encoded slash or question mark stays encoded.
type Part struct {
	Text  string `json:"text,omitempty"`
	Group *int   `json:"group,omitempty"`
}

func (Replacer) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.charon_replace_path", New: func() caddy.Module { return new(Replacer) }}
}

func (p *Replacer) Provision(caddy.Context) error {
	pattern, err := Regex(p.Regex, p.CaseSensitive)
	if err != nil {
		return err
	}
	p.regex = pattern.regex
	for _, part := range p.Parts {
		if part.Group != nil && (*part.Group < 0 || *part.Group > p.regex.NumSubexp()) {
			return fmt.Errorf("the expression has no group %d", *part.Group)
		}
	}
	return nil
}

func (p *Replacer) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	path, err := p.replace(encoded(r.URL))
	if err != nil {
		return caddyhttp.Error(http.StatusBadRequest, err)
	}
	setEncoded(r.URL, path)
	r.RequestURI = r.URL.RequestURI()
	return next.ServeHTTP(w, r)
}

func (p *Replacer) replace(path string) (string, error) {
	text, offsets := readWithOffsets(path)
	groups := p.regex.FindStringSubmatchIndex(text)
	if groups == nil {
		return "", errors.New("the path does not match the expression of its rewrite")
	}
	var out strings.Builder
	for _, part := range p.Parts {
		if part.Group == nil {
			out.WriteString(part.Text)
		} else if start, end := groups[2**part.Group], groups[2**part.Group+1]; start >= 0 {
			out.WriteString(path[offsets[start]:offsets[end]])
		}
	}
	replaced := "/" + strings.TrimPrefix(out.String(), "/")
	// With ^/files(.*) and /public/$1, the harmless /files../admin would become /public/../admin.
	if hasDotSegment(decode(replaced)) {
		return "", errHiddenDots
	}
	return replaced, nil
}

// readWithOffsets decodes a path and merges its slashes. For each byte of the text, and for its end, offsets has the
// position in the path.
func readWithOffsets(path string) (text string, offsets []int) {
	decoded := make([]byte, 0, len(path))
	offsets = make([]int, 0, len(path)+1)
	for i, size := 0, 0; i < len(path); i += size {
		size = 1
		if path[i] == '%' && i+3 <= len(path) {
			size = 3
		}
		c := decode(path[i : i+size])[0]
		if c != '/' || len(decoded) == 0 || decoded[len(decoded)-1] != '/' {
			decoded, offsets = append(decoded, c), append(offsets, i)
		}
	}
	return string(decoded), append(offsets, len(path))
}

var _ caddyhttp.MiddlewareHandler = (*Replacer)(nil)
