package errorpage

import (
	"html/template"
	"strings"
)

// style is the page's one style element. The markup has no style attribute, which its hash would not cover.
const style = `
:root { --page: #f5f6fa; --card: #fff; --line: #e1e4ed; --text: #181c2b; --muted: #565e76; --accent: #4740d0; }
@media (prefers-color-scheme: dark) {
  :root { --page: #0e1119; --card: #171b27; --line: #2a3042; --text: #e8eaf3; --muted: #a0a8bf; --accent: #a9b0ff; }
}
* { box-sizing: border-box; }
body { display: grid; place-items: center; min-height: 100vh; margin: 0; padding: 1rem; background: var(--page); color: var(--text); font: 1rem/1.55 system-ui, sans-serif; }
main { width: 100%; max-width: 36rem; padding: clamp(1.25rem, 5vw, 2.5rem); border: 1px solid var(--line); border-radius: 12px; background: var(--card); overflow-wrap: anywhere; }
h1 { margin: .25rem 0 1rem; font-size: clamp(1.4rem, 5vw, 1.75rem); line-height: 1.25; }
p { margin: .75rem 0 0; }
.status { margin: 0; color: var(--accent); font-size: .875rem; font-weight: 600; }
.message { white-space: pre-line; }
footer { margin-top: 1.5rem; padding-top: .5rem; border-top: 1px solid var(--line); color: var(--muted); font-size: .875rem; }
code { display: block; margin-top: .25rem; color: var(--text); font: 1em ui-monospace, monospace; user-select: all; }
`

// The page also reads well without its style, in the browser's own light or dark colours.
var layout = template.Must(template.New("page").Parse(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{{.Title}}</title>
<style>{{.Style}}</style>
</head>
<body>
<main>
<p class="status">{{.StatusLine}}</p>
<h1>{{.Title}}</h1>
<p class="message" dir="auto">{{.Message}}</p>
<p>{{.Advice}}</p>
<footer>
<p>If you ask the site's owner for help, give them this request ID: <code>{{.RequestID}}</code></p>
</footer>
</main>
</body>
</html>
`))

func builtIn(problem Problem) string {
	var page strings.Builder
	// A Builder takes every write, and the template has only these fields, so this cannot fail.
	_ = layout.Execute(&page, struct {
		wording
		Style                          template.CSS
		StatusLine, Message, RequestID string
	}{wordingOf(problem), style, statusLine(problem.Status), problem.message(), problem.RequestID})
	return page.String()
}
