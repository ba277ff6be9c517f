package errorpage

import (
	"encoding/json"
	"fmt"
	"html"
	"regexp"
	"strconv"

	"github.com/caddyserver/caddy/v2"
)

// maxPlaceholders bounds how much larger than its row a page can become. src/sources/rules/error-pages.ts has the
// same limit and pattern, so that a host's status can name the key.
const maxPlaceholders = 100

var placeholder = regexp.MustCompile(`\{\{ *(status|requestId|message) *\}\}`)

// Set is a row of the table errorPages: the pages of one ConfigMap, by a name such as 502, 50x, 5xx or maintenance.
type Set struct{ pages map[string]customPage }

// customPage is a page cut at its placeholders. It has one text more than it has names.
type customPage struct{ texts, names []string }

// ParseSet reads `{pages: {name: html}}`.
func ParseSet(raw json.RawMessage) (*Set, error) {
	var spec struct {
		Pages map[string]string `json:"pages"`
	}
	if err := caddy.StrictUnmarshalJSON(raw, &spec); err != nil {
		return nil, err
	}
	set := &Set{pages: make(map[string]customPage, len(spec.Pages))}
	for name, source := range spec.Pages {
		found := placeholder.FindAllStringSubmatchIndex(source, maxPlaceholders+1)
		if len(found) > maxPlaceholders {
			return nil, fmt.Errorf("the page %s has more than %d placeholders", name, maxPlaceholders)
		}
		var page customPage
		end := 0
		for _, at := range found {
			page.texts, page.names = append(page.texts, source[end:at[0]]), append(page.names, source[at[2]:at[3]])
			end = at[1]
		}
		page.texts = append(page.texts, source[end:])
		set.pages[name] = page
	}
	return set, nil
}

// find returns the most specific page. A page for 503 does not stand in for maintenance, since it may lack the message.
func (s *Set) find(problem Problem) (customPage, bool) {
	if s == nil {
		return customPage{}, false
	}
	code := strconv.Itoa(problem.Status)
	names := []string{code, code[:2] + "x", code[:1] + "xx"}
	if problem.Notice != nil && problem.Notice.isMaintenance {
		names = []string{"maintenance"}
	}
	for _, name := range names {
		if page, ok := s.pages[name]; ok {
			return page, true
		}
	}
	return customPage{}, false
}

// fill returns the page in parts. A value is never searched for further placeholders.
func (p customPage) fill(problem Problem) []string {
	values := map[string]string{
		"status":    strconv.Itoa(problem.Status),
		"requestId": html.EscapeString(problem.RequestID),
		"message":   html.EscapeString(problem.message()),
	}
	parts := make([]string, 0, len(p.texts)+len(p.names))
	for i, name := range p.names {
		parts = append(parts, p.texts[i], values[name])
	}
	return append(parts, p.texts[len(p.names)])
}
