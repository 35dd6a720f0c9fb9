package queries

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
)

// question is a query and what it means.
type question struct {
	client.Query
	// text is its spelling as a string, if it has one.
	text  string
	judge func(doc) (score float64, matches bool)
}

// asker makes random questions about the documents that a user sees.
type asker struct {
	*rand.Rand
	docs []doc
	// asked counts them by kind.
	asked map[client.Op]int
}

func (a asker) question(depth int) question {
	kinds := []func() question{a.phrase, a.phrase, a.near, a.about, a.wordPattern, a.fuzzy, a.comparison, a.valuePattern, a.scope, a.plain}
	q := pick(a.Rand, kinds)()
	if depth > 0 && a.IntN(2) == 0 {
		q = a.branch(depth)
	}
	a.asked[q.Op]++
	judge := q.judge
	switch choice := a.IntN(10); {
	case choice == 0:
		q.Boost, q.text = new(float32(2.5)), ""
		q.judge = func(d doc) (float64, bool) { score, ok := judge(d); return 2.5 * score, ok }
	case choice == 1:
		q.Score, q.text = new(float32(3)), ""
		q.judge = func(d doc) (float64, bool) { _, ok := judge(d); return 3, ok }
	case choice < 5 && q.text != "":
		a.asked[client.OpString]++
		q.Query = client.Query{Op: client.OpString, Value: client.Value(q.text)}
	}
	return q
}

func (a asker) branch(depth int) question {
	q := question{Query: client.Query{Op: pick(a.Rand, []client.Op{client.OpAnd, client.OpOr, client.OpOr, client.OpNot})}}
	var parts, optional []question
	for range 1 + a.IntN(3) {
		parts = append(parts, a.question(depth-1))
		q.Of = append(q.Of, parts[len(parts)-1].Query)
	}
	if q.Op == client.OpAnd && a.IntN(2) == 0 {
		optional = append(optional, a.question(0))
		q.Optional = append(q.Optional, optional[0].Query)
	} else if q.Op == client.OpOr {
		q.Combine = pick(a.Rand, []string{"", "max", "min"})
	}
	var filters []question
	if q.Op == client.OpAnd && a.IntN(2) == 0 {
		filters = append(filters, a.question(depth-1))
		q.Filter = append(q.Filter, filters[0].Query)
	}
	// needed is the minimum, of the parts of an or, or else of the optional ones.
	needed := 0
	if counted := len(q.Optional); counted > 0 && a.IntN(2) == 0 {
		q.MinimumShouldMatch, needed = "100%", counted
	} else if q.Op == client.OpOr && q.Combine == "" {
		q.MinimumShouldMatch = pick(a.Rand, []client.Value{"", "2", "-1", "67%"})
		needed = map[client.Value]int{"2": 2, "-1": len(parts) - 1, "67%": len(parts) * 67 / 100}[q.MinimumShouldMatch]
	}
	negation := func(p question) bool { return p.Op == client.OpNot && p.Score == nil && p.Boost == nil }
	q.judge = func(d doc) (sum float64, _ bool) {
		var scores []float64
		for _, part := range parts {
			if score, ok := part.judge(d); ok {
				if scores = append(scores, score); q.Op != client.OpAnd || !negation(part) {
					sum += score
				}
			}
		}
		switch {
		case q.Op == client.OpNot:
			return 1, len(scores) == 0
		case len(scores) == 0:
			return 0, false
		case q.Combine == "max":
			return slices.Max(scores), true
		case q.Combine == "min":
			return slices.Min(scores), true
		case q.Op == client.OpOr:
			return sum, len(scores) >= needed
		case len(filters) == 0 && !slices.ContainsFunc(parts, func(p question) bool { return !negation(p) }):
			sum = 1
		}
		matched := 0
		for _, part := range optional {
			if score, ok := part.judge(d); ok {
				sum, matched = sum+score, matched+1
			}
		}
		fails := func(filter question) bool { _, ok := filter.judge(d); return !ok }
		return sum, len(scores) == len(parts) && matched >= needed && !slices.ContainsFunc(filters, fails)
	}
	return q
}

// target returns the name of a text field or none, the fields that it stands for, and its spelling.
func (a asker) target() (string, []string, string) {
	if field := pick(a.Rand, []string{"", "title", "body", "body"}); field != "" {
		return field, []string{field}, field + ":"
	}
	return "", textFields, ""
}

// sequence is the words of a phrase, and a test for each.
func (a asker) sequence(length int, forms client.Forms) (text string, tests []func(string) bool) {
	var words []string
	for range length {
		word := pick(a.Rand, vocabulary)
		if forms == client.FormsPrefix {
			word = string([]rune(word)[:1+a.IntN(len([]rune(word)))])
		}
		words, tests = append(words, word), append(tests, func(w string) bool {
			return w == word || forms == client.FormsPrefix && strings.HasPrefix(w, word) || forms == client.FormsInflect && stems[w] == stems[word]
		})
	}
	return strings.ReplaceAll(strings.Join(words, " "), "東 京", "東京"), tests
}

func starts(words []string, tests []func(string) bool) (at []int) {
	for i := 0; i+len(tests) <= len(words); i++ {
		n := 0
		for n < len(tests) && tests[n](words[i+n]) {
			n++
		}
		if n == len(tests) {
			at = append(at, i)
		}
	}
	return at
}

// inFields judges a phrase by its BM25 in each field.
func (a asker) inFields(fields []string, tests []func(string) bool) func(doc) (float64, bool) {
	var scorers []func(doc, int) float64
	for _, field := range fields {
		scorers = append(scorers, bm25(a.docs, field, tests))
	}
	return func(d doc) (sum float64, ok bool) {
		for i, field := range fields {
			frequency := 0
			for _, words := range d.words(field) {
				frequency += len(starts(words, tests))
			}
			sum, ok = sum+scorers[i](d, frequency), ok || frequency > 0
		}
		return sum, ok
	}
}

func constant(score float64, judge func(doc) (float64, bool)) func(doc) (float64, bool) {
	return func(d doc) (float64, bool) { _, ok := judge(d); return score, ok }
}

func (a asker) phrase() question {
	name, fields, prefix := a.target()
	forms := pick(a.Rand, []client.Forms{client.FormsExact, client.FormsExact, client.FormsPrefix, client.FormsInflect})
	text, tests := a.sequence(1+a.IntN(2), forms)
	q := question{Query: client.Query{Op: client.OpMatch, Field: name, Value: client.Value(text), Forms: forms}, judge: a.inFields(fields, tests)}
	switch {
	case forms == client.FormsPrefix:
		q.judge = constant(1, q.judge)
	case forms == client.FormsInflect && len(tests) == 1:
		q.text = prefix + text + "**"
	case forms == client.FormsInflect:
		q.text = prefix + "@forms(" + text + ")"
	case len(tests) == 1 || a.IntN(2) == 0:
		q.text = prefix + `"` + text + `"`
	default:
		q.Distance = new(1 + a.IntN(3))
		q.text = fmt.Sprintf(`%s"%s"~%d`, prefix, text, *q.Distance)
		q.judge = anyPair(fields, tests[:1], tests[1:], func(i, j int) bool { return i != j && max(j-i-1, i+1-j) <= *q.Distance })
	}
	return q
}

// anyPair matches a value in which two phrases start at places that fit.
func anyPair(fields []string, first, second []func(string) bool, fit func(i, j int) bool) func(doc) (float64, bool) {
	return func(d doc) (float64, bool) {
		for _, field := range fields {
			for _, words := range d.words(field) {
				for _, i := range starts(words, first) {
					if slices.ContainsFunc(starts(words, second), func(j int) bool { return fit(i, j) }) {
						return math.NaN(), true
					}
				}
			}
		}
		return 0, false
	}
}

func (a asker) near() question {
	name, fields, prefix := a.target()
	forms, distance := pick(a.Rand, []client.Forms{client.FormsExact, client.FormsPrefix, client.FormsInflect}), a.IntN(4)
	one, first := a.sequence(1+a.IntN(4)/3, client.FormsExact)
	other, second := a.sequence(1, forms)
	return question{
		Query: client.Query{Op: client.OpNear, Field: name, Distance: &distance, Of: []client.Query{
			{Op: client.OpMatch, Value: client.Value(one)}, {Op: client.OpMatch, Value: client.Value(other), Forms: forms},
		}},
		text:  fmt.Sprintf(`%s@near("%s" %s%s)~%d`, prefix, one, other, map[client.Forms]string{client.FormsPrefix: "*", client.FormsInflect: "**"}[forms], distance),
		judge: anyPair(fields, first, second, func(i, j int) bool { return max(i+len(first), j+1)-min(i, j)-len(first)-1 <= distance }),
	}
}

func (a asker) about() question {
	name, fields, prefix := a.target()
	one, first := a.sequence(1, client.FormsInflect)
	other, second := a.sequence(1, client.FormsInflect)
	judges := []func(doc) (float64, bool){a.inFields(fields, first)}
	if one != other {
		judges = append(judges, a.inFields(fields, second))
	}
	text := strings.ToUpper(one) + ", " + other + "?"
	return question{client.Query{Op: client.OpAbout, Field: name, Value: client.Value(text)}, prefix + `@about("` + text + `")`, func(d doc) (sum float64, found bool) {
		for _, judge := range judges {
			score, ok := judge(d)
			sum, found = sum+score, found || ok
		}
		return sum, found
	}}
}

// pattern returns a prefix, a wildcard or a regular expression that a text matches, with its spelling and what it means.
func (a asker) pattern(text string) (q question, meaning string) {
	runes := []rune(text)
	at := a.IntN(len(runes))
	head, tail := string(runes[:at]), string(runes[at+1:])
	switch a.IntN(4) {
	case 0:
		head = string(runes[:at+1])
		return question{Query: client.Query{Op: client.OpPrefix, Value: client.Value(head)}, text: head + "*"}, regexp.QuoteMeta(head) + ".*"
	case 1:
		return question{Query: client.Query{Op: client.OpWildcard, Value: client.Value(head + "?" + tail)}, text: head + "?" + tail}, regexp.QuoteMeta(head) + "." + regexp.QuoteMeta(tail)
	case 2:
		tail = string(runes[at:])
		return question{Query: client.Query{Op: client.OpWildcard, Value: client.Value("*" + tail)}, text: "*" + tail}, ".*" + regexp.QuoteMeta(tail)
	}
	meaning = regexp.QuoteMeta(head) + "[^e]+(s|" + regexp.QuoteMeta(tail) + ")"
	return question{Query: client.Query{Op: client.OpRegexp, Value: client.Value(meaning)}, text: "/" + meaning + "/"}, meaning
}

func (a asker) wordPattern() question {
	name, fields, prefix := a.target()
	q, meaning := a.pattern(pick(a.Rand, vocabulary))
	q.Field, q.text = name, prefix+q.text
	q.judge = constant(1, a.inFields(fields, []func(string) bool{regexp.MustCompile("^(" + meaning + ")$").MatchString}))
	return q
}

func anyValue(field string, test func(value) bool) func(doc) (float64, bool) {
	return func(d doc) (float64, bool) { return 1, slices.ContainsFunc(d[field], test) }
}

func (a asker) valuePattern() question {
	field := pick(a.Rand, []string{"tag", "meta.kind", "id", "title"})
	q, meaning := a.pattern(randomValue(a.Rand, field).text)
	if q.Field, q.text, q.Whole, q.IgnoreCase = field, "", field == "title", field != "title" && a.IntN(2) == 0; q.IgnoreCase {
		meaning = "(?i)" + meaning
	}
	matches := regexp.MustCompile("^(" + meaning + ")$").MatchString
	q.judge = anyValue(field, func(v value) bool { return matches(v.text) })
	return q
}

func (a asker) fuzzy() question {
	name, fields, prefix := a.target()
	word, most := []rune(pick(a.Rand, []string{"fox", "fro", "form", "rnu", "swimm", "rivre", "caff"})), a.IntN(3)
	distances := map[string]int{}
	for _, other := range vocabulary {
		distances[other] = edits(word, []rune(other))
	}
	return question{client.Query{Op: client.OpFuzzy, Field: name, Value: client.Value(word), Distance: &most}, fmt.Sprintf("%s%s~%d", prefix, string(word), most), func(d doc) (float64, bool) {
		least := most + 1
		for _, field := range fields {
			for _, w := range slices.Concat(d.words(field)...) {
				least = min(least, distances[w])
			}
		}
		return 1 / float64(1+least), least <= most
	}}
}

func (a asker) comparison() question {
	field := pick(a.Rand, ordered)
	bound, op := randomValue(a.Rand, field), pick(a.Rand, []client.Op{client.OpEq, client.OpNe, client.OpLt, client.OpLe, client.OpGt, client.OpGe})
	q := question{Query: client.Query{Op: op, Field: field, Value: bound.spelled()}}
	spellings := map[client.Op][]string{client.OpEq: {"=%q", "[%q TO %[1]q]"}, client.OpLt: {"<%q", "[* TO %q}"}, client.OpLe: {"<=%q"}, client.OpGt: {">%q", "{%q TO *]"}, client.OpGe: {">=%q"}}
	if op != client.OpNe {
		q.text = field + ":" + fmt.Sprintf(pick(a.Rand, spellings[op]), bound.spelled())
	}
	orders := map[client.Op][]int{client.OpEq: {0}, client.OpNe: {-1, 1}, client.OpLt: {-1}, client.OpLe: {-1, 0}, client.OpGt: {1}, client.OpGe: {0, 1}}[op]
	q.judge = anyValue(field, func(v value) bool { return slices.Contains(orders, v.compare(bound)) })
	if field == "tag" && (op == client.OpEq || op == client.OpNe) && a.IntN(2) == 0 {
		q.IgnoreCase, q.text = true, ""
		q.judge = anyValue(field, func(v value) bool { return strings.EqualFold(v.text, bound.text) == (op == client.OpEq) })
	}
	return q
}

func (a asker) scope() question {
	directory, op := pick(a.Rand, directories), pick(a.Rand, []client.Op{client.OpUnder, client.OpIn})
	spelled := directory + pick(a.Rand, []string{"", "/", "/x/.."})
	return question{client.Query{Op: op, Value: client.Value(spelled)}, fmt.Sprintf("@%s(%s)", op, spelled), anyValue("path", func(v value) bool {
		return path.Dir(v.text) == directory || op == client.OpUnder && strings.HasPrefix(v.text, directory+"/")
	})}
}

func (a asker) plain() question {
	field, mask := pick(a.Rand, declared).Name, int64(1+a.IntN(7))
	bits := func(op client.Op, test func(int64) bool) question {
		return question{client.Query{Op: op, Field: "n", Value: client.Value(fmt.Sprint(mask))}, "", anyValue("n", func(v value) bool { return test(int64(v.number) & mask) })}
	}
	return pick(a.Rand, []question{
		{client.Query{Op: client.OpAll}, "*:*", func(doc) (float64, bool) { return 1, true }},
		{client.Query{Op: client.OpNone}, "", func(doc) (float64, bool) { return 0, false }},
		{client.Query{Op: client.OpExists, Field: field}, field + ":*", anyValue(field, func(value) bool { return true })},
		bits(client.OpAllBits, func(set int64) bool { return set == mask }),
		bits(client.OpAnyBits, func(set int64) bool { return set != 0 }),
	})
}
