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
}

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
	return &Pattern{start: anchoredStart(flags + expression), regex: regex}, nil
}

// anchoredStart returns the text that follows a leading ^. Comparing it first spares most paths the expression.
func anchoredStart(expression string) string {
	tree, err := syntax.Parse(expression, syntax.Perl)
	if err != nil || tree.Op != syntax.OpConcat || tree.Sub[0].Op != syntax.OpBeginText || tree.Sub[1].Op != syntax.OpLiteral {
		return ""
	}
	return string(tree.Sub[1].Rune)
}

func (p *Pattern) Matches(text string) bool {
	return p.starts(text) && (p.regex == nil || p.regex.MatchString(text))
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
