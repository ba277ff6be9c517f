package urlpath

import (
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"
)

// Pattern is what the text of a path must start with, and the expression, if any, that must be found in it.
type Pattern struct {
	start         string
	caseSensitive bool
	regex         *regexp.Regexp
	instructions  int
}

// Work counts the steps that expressions may have taken for one request: their instructions times the bytes searched.
type Work int

// mostWork is about a seventh of a second. Matching comes before every gate, and a tenant writes the expressions.
const mostWork = 8 << 20

func (w Work) IsExcessive() bool { return w > mostWork }

func StartsWith(start string, caseSensitive bool) *Pattern {
	return &Pattern{start: start, caseSensitive: caseSensitive}
}

// Regex lets a dot match a line break too, or %0A would get round an expression.
func Regex(expression string, caseSensitive bool) (*Pattern, error) {
	flags := "(?is)"
	if caseSensitive {
		flags = "(?s)"
	}
	regex, err := regexp.Compile(flags + expression)
	if err != nil {
		return nil, err
	}
	tree, err := syntax.Parse(flags+expression, syntax.Perl)
	if err != nil {
		return nil, err
	}
	program, err := syntax.Compile(tree.Simplify())
	if err != nil {
		return nil, err
	}
	return &Pattern{start: anchoredStart(tree), regex: regex, instructions: len(program.Inst)}, nil
}

// anchoredStart returns the text that follows a leading ^. Comparing it first spares most paths the expression.
func anchoredStart(tree *syntax.Regexp) string {
	if tree.Op != syntax.OpConcat || tree.Sub[0].Op != syntax.OpBeginText || tree.Sub[1].Op != syntax.OpLiteral {
		return ""
	}
	return string(tree.Sub[1].Rune)
}

// Matches adds its cost to work. If that is then excessive, it has not searched, and its answer means nothing.
func (p *Pattern) Matches(text string, work *Work) bool {
	if starts := p.starts(text); !starts || p.regex == nil {
		return starts
	}
	*work += Work(p.instructions * len(text))
	return !work.IsExcessive() && p.regex.MatchString(text)
}

func (p *Pattern) starts(text string) bool {
	if p.caseSensitive {
		return strings.HasPrefix(text, p.start)
	}
	// A letter and its other case may differ in length, so the text is cut by characters.
	end := 0
	for range p.start {
		_, size := utf8.DecodeRuneInString(text[end:])
		end += size
	}
	return strings.EqualFold(text[:end], p.start)
}
