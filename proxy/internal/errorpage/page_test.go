package errorpage

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestOnlyAClientThatNamesHTMLAndPrefersItGetsHTML(t *testing.T) {
	for accept, want := range map[string]bool{
		"text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8": true,

		"text/html":                            true,
		"TEXT/HTML ; Q=0.5":                    true,
		"text/html; charset=utf-8":             true,
		"text/plain, text/html":                true,
		"text/html, */*":                       true,
		"application/json\ntext/html":          true,
		"text/html;q=0.5, text/plain;q=0, */*": true,
		"":                                     false,
		"*/*":                                  false,
		"text/*":                               false,
		"application/json, text/plain, */*":    false,
		"image/avif,image/*,*/*;q=0.8":         false,
		"text/html;q=0":                        false,
		"text/html;q=0.000, */*":               false,
		"text/html;q=0.5, text/plain":          false,
		"text/html;q=0.5, text/*":              false,
		"text/html;q=0.5, */*":                 false,
		"text/html;q=NaN":                      false,
		"text/html;q=2":                        false,
		"text/htmlx, x-text/html":              false,
		`application/json;x="a,text/html"`:     false,
	} {
		if got := asksForHTML(http.Header{"Accept": strings.Split(accept, "\n")}); got != want {
			t.Errorf("Accept: %q gave %v", accept, got)
		}
	}
}

func parsed(t *testing.T, pages map[string]string) *Set {
	t.Helper()
	raw, _ := json.Marshal(map[string]any{"pages": pages})
	set, err := ParseSet(raw)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func shown(problem Problem, own *Set) string {
	r := httptest.NewRequest("GET", "/", nil)
	r.Header.Set("Accept", "text/html")
	w := httptest.NewRecorder()
	For(r, problem, own).Write(w, r)
	return w.Body.String()
}

func inMaintenance(message string) Problem {
	notice, _ := errors.AsType[*Notice](Maintenance(message))
	return Problem{Status: 503, RequestID: "id-1", Notice: notice}
}

func TestTheMostSpecificOwnPageIsShown(t *testing.T) {
	own := parsed(t, map[string]string{"502": "exact", "50x": "ten", "5xx": "class", "404": "lost"})
	for status, want := range map[int]string{502: "exact", 503: "ten", 511: "class", 404: "lost"} {
		if got := shown(Problem{Status: status}, own); got != want {
			t.Errorf("%d gave %q", status, got)
		}
	}
	if got := shown(Problem{Status: 403}, own); !strings.Contains(got, "You cannot open this page") {
		t.Errorf("a status without a page gave %q", got)
	}
	if got := shown(inMaintenance("Back at noon"), own); !strings.Contains(got, "Back at noon") {
		t.Errorf("maintenance without a page gave %q", got)
	}
}

func TestOnlyTheThreePlaceholdersAreFilledAndTheirValuesStayText(t *testing.T) {
	const others = `{env.HOME} {http.request.host} {{.Host}} {{ include "x" }} {{STATUS}} {{status} %s $1`
	own := parsed(t, map[string]string{"maintenance": "{{status}}|{{ requestId }}|{{message}}|" + others, "4xx": "{{message}}"})
	want := "503|id-1|&lt;b title=&#34;&#39;&#34;&gt;&amp; {{requestId}}|" + others
	if got := shown(inMaintenance(`<b title="'">& {{requestId}}`), own); got != want {
		t.Errorf("got %q", got)
	}
	if got := shown(Problem{Status: 413}, own); got != wordings[413].Explanation {
		t.Errorf("without a notice, the message is %q", got)
	}
}

func TestAPageWithTooManyPlaceholdersIsRefused(t *testing.T) {
	parsed(t, map[string]string{"5xx": strings.Repeat("{{message}}", maxPlaceholders)})
	raw := `{"pages": {"5xx": "` + strings.Repeat("{{message}}", maxPlaceholders+1) + `"}}`
	if _, err := ParseSet(json.RawMessage(raw)); err == nil {
		t.Error("it was accepted")
	}
}

func TestEveryStatusHasAWholeBuiltInPage(t *testing.T) {
	for status := 400; status < 600; status++ {
		page := shown(Problem{Status: status, RequestID: "id-1"}, nil)
		for _, part := range []string{statusLine(status), wordingOf(Problem{Status: status}).Title, "<code>id-1</code>", "<style>" + style + "</style>", "</html>"} {
			if !strings.Contains(strings.ReplaceAll(page, "&#39;", "'"), part) {
				t.Errorf("the page for %d lacks %q", status, part)
			}
		}
	}
}

func TestEachPolicyAdmitsTheBuiltInStyleAndKeepsTheRest(t *testing.T) {
	header := http.Header{"Content-Security-Policy": {"default-src 'none'; STYLE-SRC 'self';frame-ancestors 'none';, style-src-elem 'none'"}}
	allowOnlyBuiltInStyle(header)
	want := "default-src 'none'; frame-ancestors 'none'; " + builtInStyleOnly + "\n" + builtInStyleOnly
	if got := strings.Join(header["Content-Security-Policy"], "\n"); got != want || len(header) != 1 {
		t.Errorf("got %v", header)
	}
}
