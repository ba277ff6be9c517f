// Package errorpage makes the answer to every request that the proxy refuses or cannot forward.
package errorpage

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
)

// Problem is what a page tells of.
type Problem struct {
	Status    int
	RequestID string
	// Notice is nil if the status says all that the visitor may know.
	Notice *Notice
}

// Page is the answer to one request.
type Page struct {
	status      int
	contentType string
	// parts are written one after another, so that a host's own page is not copied for each request.
	parts     []string
	isBuiltIn bool
}

// For returns plain text, unless the client asks for HTML. Then it is the host's own page, if own has one for the
// problem, or else the built-in one. own may be nil.
func For(r *http.Request, problem Problem, own *Set) *Page {
	page := &Page{status: problem.Status, contentType: "text/html; charset=utf-8"}
	if !asksForHTML(r.Header) {
		page.contentType, page.parts = "text/plain; charset=utf-8", []string{plainText(problem)}
	} else if custom, ok := own.find(problem); ok {
		page.parts = custom.fill(problem)
	} else {
		page.isBuiltIn, page.parts = true, []string{builtIn(problem)}
	}
	return page
}

func plainText(problem Problem) string {
	if problem.Notice != nil && problem.Notice.plainText != "" {
		return problem.Notice.plainText
	}
	return statusLine(problem.Status) + "\n"
}

func statusLine(status int) string {
	return strings.TrimSpace(fmt.Sprintf("%d %s", status, http.StatusText(status)))
}

// message is the text of the notice, or else the built-in explanation.
func (p Problem) message() string { return cmp.Or(p.Notice.text(), wordingOf(p).Explanation) }

// Write sends the page. The innermost writer under w must call FinishHeader.
func (p *Page) Write(w http.ResponseWriter, r *http.Request) {
	length := 0
	for _, part := range p.parts {
		length += len(part)
	}
	header := w.Header()
	header.Del("Content-Encoding")
	header.Set("Content-Length", strconv.Itoa(length))
	header.Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(p.status)
	if r.Method == http.MethodHead {
		return
	}
	for _, part := range p.parts {
		if _, err := io.WriteString(w, part); err != nil {
			return
		}
	}
}

// FinishHeader sets what must hold whatever the host's and its policies' header edits have done, so it runs after them.
func (p *Page) FinishHeader(header http.Header) {
	header.Set("Content-Type", p.contentType)
	// A page is true of one client at one moment, and a host's own Cache-Control is meant for its app's answers.
	header.Set("Cache-Control", "no-store")
	header.Add("Vary", "Accept")
	if p.isBuiltIn {
		allowOnlyBuiltInStyle(header)
	}
}
