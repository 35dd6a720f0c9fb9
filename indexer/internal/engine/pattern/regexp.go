package pattern

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
)

// MaxSize bounds the characters of a wildcard or a regular expression, with its repetitions written out.
const MaxSize = 4096

// Case says how a pattern meets its keys.
type Case uint8

// The ways to meet keys.
const (
	Exact Case = iota
	IgnoreCase
	// Folded keys have been through analysis, so the pattern's own letters must be.
	Folded
)

var errTooLarge = fmt.Errorf("it is longer than %d characters, with its repetitions written out", MaxSize)

// Wildcard has * for any characters and ? for one. A backslash makes the next character literal.
func Wildcard(text string, c Case) (*Pattern, error) {
	var expression strings.Builder
	escaped := false
	for _, r := range text {
		switch {
		case escaped || !strings.ContainsRune(`\*?`, r):
			expression.WriteString(regexp.QuoteMeta(string(r)))
		case r == '*':
			expression.WriteString(".*")
		case r == '?':
			expression.WriteString(".")
		}
		escaped = r == '\\' && !escaped
	}
	if escaped {
		return nil, errors.New("nothing follows its last backslash")
	}
	return Regexp(expression.String(), c)
}

// Regexp is in the syntax of package regexp, and must match a whole key.
func Regexp(expression string, c Case) (*Pattern, error) {
	if len(expression) > 4*MaxSize {
		return nil, errTooLarge
	}
	flags := syntax.Perl | syntax.DotNL
	if c != Exact {
		flags |= syntax.FoldCase
	}
	tree, err := syntax.Parse(expression, flags)
	if fault, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, fmt.Errorf("%s in %.40q", fault.Code, fault.Expr)
	} else if err != nil {
		return nil, err
	}
	if size(tree) > MaxSize {
		return nil, errTooLarge
	}
	if c == Folded {
		foldLiterals(tree, new(analysis.Analyzer))
	}
	compiled, err := regexp.Compile(`\A(?:` + tree.String() + `)\z`)
	if err != nil {
		return nil, err
	}
	first, start := tree, Starting("", false)
	if tree.Op == syntax.OpConcat {
		first = tree.Sub[0]
	}
	if first.Op == syntax.OpLiteral {
		start = Starting(string(first.Rune), first.Flags&syntax.FoldCase != 0)
	}
	starts := start.Judge()
	judge := func(key []byte) Verdict {
		verdict := starts(key)
		verdict.Match = verdict.Match && compiled.Match(key)
		return verdict
	}
	return &Pattern{Prefix: start.Prefix, Judge: func() Judge { return judge }}, nil
}

// size cannot overflow: the parser lets nested repetitions multiply to 1,000 at most.
func size(tree *syntax.Regexp) int {
	sum := 0
	if tree.Op == syntax.OpLiteral {
		sum = len(tree.Rune)
	}
	for _, sub := range tree.Sub {
		sum += size(sub)
	}
	if tree.Op == syntax.OpRepeat {
		sum *= max(tree.Min, tree.Max)
	}
	return max(sum, 1)
}

func foldLiterals(tree *syntax.Regexp, a *analysis.Analyzer) {
	if tree.Op == syntax.OpLiteral {
		tree.Rune, tree.Flags = []rune(string(a.AppendFolded(nil, []byte(string(tree.Rune))))), tree.Flags&^syntax.FoldCase
		if len(tree.Rune) == 0 {
			tree.Op = syntax.OpEmptyMatch
		}
	}
	for _, sub := range tree.Sub {
		foldLiterals(sub, a)
	}
}
