package query

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"
)

// show spells a tree with every leaf in angle brackets and every group in parentheses.
func show(node Node) string {
	bound := func(b Bound) string {
		if b.Open {
			return "open"
		}
		return fmt.Sprintf("<%s>%s", b.Text, map[bool]string{true: "x"}[b.Exclusive])
	}
	switch n := node.(type) {
	case All:
		return "all"
	case Term:
		return fmt.Sprintf("%s<%s>", n.Field, n.Text)
	case Phrase:
		return fmt.Sprintf("%s<%s>~%d%s", n.Field, n.Text, n.Slop, []string{"", " inflected", " prefixes", " prefix"}[n.Forms])
	case None:
		return "none"
	case About:
		return fmt.Sprintf("%s about<%s>", n.Field, n.Text)
	case Like:
		return fmt.Sprintf("%s %s<%s>%d", n.Field, strings.Fields("wildcard regexp fuzzy starting equal unequal under in")[n.Kind], n.Text, n.Edits)
	case Near:
		parts := make([]string, len(n.Parts))
		for i, part := range n.Parts {
			parts[i] = show(part)
		}
		return fmt.Sprintf("%s near%v~%d", n.Field, parts, n.Distance)
	case Prefix:
		return fmt.Sprintf("%s<%s>*", n.Field, n.Text)
	case Range:
		return fmt.Sprintf("%s[%s %s]", n.Field, bound(n.Lower), bound(n.Upper))
	case Boost:
		return fmt.Sprintf("%s^%v", show(n.Node), n.Factor)
	}
	var parts []string
	for _, c := range node.(Boolean).Clauses {
		parts = append(parts, map[Occur]string{Must: "+", MustNot: "-"}[c.Occur]+show(c.Node))
	}
	return "(" + strings.Join(parts, " ") + ")"
}

var valid = map[string]string{
	"":                               "all",
	" \t\u3000":                      "all",
	"*":                              "all",
	"*:*":                            "all",
	"a":                              "<a>",
	"+a":                             "<a>",
	"-a":                             "(-<a>)",
	"a b":                            "(<a> <b>)",
	"+a -b !c":                       "(+<a> -<b> -<c>)",
	"a AND b":                        "(+<a> +<b>)",
	"a && b || c":                    "(+<a> +<b> <c>)",
	"a OR b AND c":                   "(<a> +<b> +<c>)",
	"a AND NOT b":                    "(+<a> -<b>)",
	"NOT a AND b":                    "(-<a> +<b>)",
	"a and ANDY NOTE":                "(<a> <and> <ANDY> <NOTE>)",
	"(a OR b) AND(c)":                "(+(<a> <b>) +<c>)",
	"NOT(a b)":                       "(-(<a> <b>))",
	"Paris - Rome":                   "(<Paris> <-> <Rome>)",
	"wi-fi c++ a/b a&&b":             "(<wi-fi> <c++> <a/b> <a&&b>)",
	"f:a b":                          "(f<a> <b>)",
	"f : a":                          "f<a>",
	"f:(a g:b -c) d":                 "((f<a> g<b> -f<c>) <d>)",
	"f:(*:a)":                        "<a>",
	`-f:"a b"`:                       "(-f<a b>~0)",
	`"a b"~5`:                        "<a b>~5",
	`"a \"b\" * AND"`:                `<a "b" * AND>~0`,
	"ab* f:c*":                       "(<ab>* f<c>*)",
	"f:*":                            "f[open open]",
	`a\* \(b\) c\ d \AND \\ e\**`:    `(<a*> <(b)> <c d> <AND> <\> <e*>*)`,
	`first\ name:\u00e9\ud83c\udf55`: "first name<é🍕>",
	"n:[1 TO 9]":                     "n[<1> <9>]",
	"n:{-1 TO 9]":                    "n[<-1>x <9>]",
	"n:[ * TO 9 }":                   "n[open <9>x]",
	`n:["a b" TO "*"]`:               "n[<a b> <*>]",
	"n:-5":                           "n<-5>",
	"at:2024-01-31T09:30:00+01:00":   "at<2024-01-31T09:30:00+01:00>",
	"at:[2024-01-31T09:30:00Z TO *]": "at[<2024-01-31T09:30:00Z> open]",
	"id:https://example.com/a*":      "id<https://example.com/a>*",
	"roam~ f:roam~1^2":               "( fuzzy<roam>2 f fuzzy<roam>1^2)",
	`te?t *a\*\u00e9 a*b*`:           `( wildcard<te?t>0  wildcard<*a\*\é>0  wildcard<a*b*>0)`,
	`swim** a\** a***`:               "(<swim>~0 inflected <a*>*  wildcard<a***>0)",
	`f:/a.\/ b/ /c:d/`:               `(f regexp<a.\/ b>0  regexp<c:d>0)`,
	"f:/a/b/ f:/c /d/e*":             "(f</a/b/> f</c> </d/e>*)",
	`n:>5 n:<=-1 f:="a b" >a`:        "(n[<5>x open] n[open <-1>] f equal<a b>0 <>a>)",
	"n:(>=1 AND <9)":                 "(+n[<1> open] +n[open <9>x])",
	`@about(what is it?) f:@forms("a b") @me`: "( about<what is it?> f<a b>~0 inflected <@me>)",
	`@under(/a b) -f:@in("/c)")`:              "(path under</a b>0 -f in</c)>0)",
	`f:@near(a b* "c d" e**)~3 @near(a b)`:    "(f near[f<a>~0 f<b>~0 prefix f<c d>~0 f<e>~0 inflected]~3  near[<a>~0 <b>~0]~50)",
	`a^2 "b c"~1^0.5 (d e)^3`:                 "(<a>^2 <b c>~1^0.5 (<d> <e>)^3)",
}

func TestParseBuildsTheTree(t *testing.T) {
	for q, want := range valid {
		node, err := Parse(q)
		if err != nil {
			t.Errorf("Parse(%q): %v", q, err)
		} else if got := show(node); got != want {
			t.Errorf("Parse(%q) = %s, want %s", q, got, want)
		}
	}
}

var invalid = []struct {
	q        string
	position int
	cause    string
}{
	{`éé "a b`, 4, "never closed"},
	{"a (b c", 3, "never closed"},
	{"a b)", 4, "closes nothing"},
	{"()", 2, "expected a word"},
	{"a AND", 6, "ends where"},
	{"AND a", 1, "operator AND"},
	{"a OR OR b", 6, "operator OR"},
	{"f:", 3, "ends where"},
	{":a", 1, "expected a word"},
	{"+-a", 2, "expected a word"},
	{"+-f:a", 2, "expected a word"},
	{"a]", 2, "expected a word"},
	{"f*:a", 2, "field's name"},
	{"roam~3", 5, "0 to 2"},
	{"roam~0.8", 5, "whole number"},
	{"ro?m~", 3, "wildcard"},
	{"n:>", 4, "expected a value"},
	{"@far(a b)", 1, "there is no @far"},
	{"@near(a b", 6, "never closed"},
	{"@near(a b~)", 9, "can be near"},
	{"@near(a (b c))", 9, "can be near"},
	{"@about()", 8, "expected a value"},
	{`"a b"*`, 6, "wildcard"},
	{`a\`, 2, "backslash"},
	{`C\users`, 2, "hexadecimal"},
	{`\ud83c`, 1, "hexadecimal"},
	{`"a b"~`, 6, "needs a number"},
	{`"a b"~1001`, 6, "0 to 1000"},
	{"a^", 2, "needs a number"},
	{"a^-1", 2, "needs a number"},
	{"a^NaN", 2, "needs a number"},
	{"n:[1 to 9]", 6, "expected TO"},
	{"n:[1 TO ]", 9, "lacks a bound"},
	{"n:[1 TO 9", 10, "close the range"},
	{"é\xff", 2, "UTF-8"},
	{strings.Repeat("(", MaxDepth+1) + "a", MaxDepth + 1, "nest"},
	{strings.Repeat("a ", MaxClauses+1), 2*MaxClauses + 1, "clauses"},
	{strings.Repeat("a", MaxBytes+1), 0, "limit"},
}

func TestErrorsNameThePlaceAndTheCause(t *testing.T) {
	for _, c := range invalid {
		_, err := Parse(c.q)
		if e, ok := errors.AsType[*Error](err); !ok || e.Position != c.position || !strings.Contains(e.Cause, c.cause) {
			t.Errorf("Parse(%.40q): %v; want %q at %d", c.q, err, c.cause, c.position)
		}
	}
}

func TestAnErrorSpellsItsPositionOnlyIfItHasOne(t *testing.T) {
	for position, want := range map[int]string{0: "why", 3: "at character 3: why"} {
		if got := Errorf(position, "%s", "why").Error(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestQueriesAtTheLimitsPass(t *testing.T) {
	for _, q := range []string{
		strings.Repeat("(", MaxDepth) + "a" + strings.Repeat(")", MaxDepth),
		strings.Repeat("(a) ", MaxClauses),
		strings.Repeat("a", MaxBytes),
		`"a b"~1000^1000`,
	} {
		if _, err := Parse(q); err != nil {
			t.Errorf("Parse(%.40q): %v", q, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for q := range valid {
		f.Add(q)
	}
	for _, c := range invalid {
		f.Add(c.q[:min(len(c.q), 100)])
	}
	f.Fuzz(func(t *testing.T, q string) {
		node, err := Parse(q)
		if err == nil {
			if !utf8.ValidString(show(node)) {
				t.Fatalf("Parse(%q) gives text that is not UTF-8", q)
			}
			return
		}
		if e, ok := errors.AsType[*Error](err); !ok || e.Position < 0 || e.Position > utf8.RuneCountInString(q)+1 {
			t.Fatalf("Parse(%q): %#v", q, err)
		}
	})
}
