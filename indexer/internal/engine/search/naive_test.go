package search_test

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

// naive answers queries by reading every document. It shares only the parser with
// the engine, and takes text of ASCII words with spaces between.
type naive struct {
	docs    int
	live    []*document
	words   map[textKey][][]string // for each value
	holders map[[2]string]int      // by field and term
	fields  map[string]search.FieldStatistics
	// inexact is set by a sloppy phrase, of which it knows the matches but not the scores.
	inexact bool
}

type textKey struct {
	doc   *document
	field string
}

func newNaive(docs []*document) *naive {
	n := &naive{docs: len(docs), words: map[textKey][][]string{}, holders: map[[2]string]int{}, fields: map[string]search.FieldStatistics{}}
	for _, d := range docs {
		if !d.dead {
			n.live = append(n.live, d)
		}
		held := map[[2]string]bool{}
		for _, v := range d.values {
			switch v.Type {
			case mapping.Keyword:
				held[[2]string{v.Field, string(v.Text)}] = true
			case mapping.Text:
				words := strings.Fields(strings.ToLower(string(v.Text)))
				n.words[textKey{d, v.Field}] = append(n.words[textKey{d, v.Field}], words)
				for _, word := range words {
					held[[2]string{v.Field, word}] = true
				}
			}
		}
		for key := range held {
			n.holders[key]++
		}
	}
	for key, values := range n.words {
		if length := int64(len(slices.Concat(values...))); length > 0 {
			n.fields[key.field] = search.FieldStatistics{Docs: n.fields[key.field].Docs + 1, Length: n.fields[key.field].Length + length}
		}
	}
	return n
}

func (n *naive) search(node query.Node, sort string) []Hit {
	n.inexact = false
	field, descending := strings.CutPrefix(sort, "-")
	direction := map[bool]int{false: 1, true: -1}[descending]
	var hits []Hit
	first := map[string][]mapping.Value{}
	for _, d := range n.live {
		if score, ok := n.match(d, node, 1); ok {
			hits = append(hits, Hit{ID: d.id, Sequence: d.sequence, Score: float32(score)})
			first[d.id] = slices.SortedFunc(slices.Values(valuesOf(d, field)), func(a, b mapping.Value) int { return direction * compareValues(a, b) })
		}
	}
	slices.SortFunc(hits, func(a, b Hit) int {
		order := cmp.Compare(b.Score, a.Score)
		if x, y := first[a.ID], first[b.ID]; len(x) > 0 && len(y) > 0 {
			order = direction * compareValues(x[0], y[0])
		} else if sort != "" {
			order = len(y) - len(x)
		}
		return cmp.Or(order, strings.Compare(a.ID, b.ID))
	})
	return hits
}

func valuesOf(d *document, field string) (values []mapping.Value) {
	if field == "id" {
		return []mapping.Value{{Type: mapping.Keyword, Text: []byte(d.id)}}
	}
	for _, v := range d.values {
		if v.Field == field {
			values = append(values, v)
		}
	}
	return values
}

func compareValues(a, b mapping.Value) int {
	if a.Type == mapping.Text {
		return strings.Compare(strings.ToLower(string(a.Text)), strings.ToLower(string(b.Text)))
	}
	return cmp.Or(strings.Compare(string(a.Text), string(b.Text)), cmp.Compare(a.Float+float64(a.Int), b.Float+float64(b.Int)))
}

func compareToText(v mapping.Value, text string) int {
	if v.Type == mapping.Text || v.Type == mapping.Keyword {
		return compareValues(v, mapping.Value{Text: []byte(text)})
	}
	number, _ := strconv.ParseFloat(text, 64)
	return compareValues(v, mapping.Value{Float: number})
}

func fieldsOf(target query.Target) []string {
	if target.Field == "" {
		return []string{"body", "title"}
	}
	return []string{target.Field}
}

// onGrid rounds a clause's score as the documentation says.
func onGrid(score float32) float64 { return math.Floor(float64(score)*(1<<32)) / (1 << 32) }

func (n *naive) match(d *document, node query.Node, boost float32) (float64, bool) {
	anyValue := func(target query.Target, holds func(mapping.Value) bool) (float64, bool) {
		return onGrid(boost), slices.ContainsFunc(fieldsOf(target), func(f string) bool { return slices.ContainsFunc(valuesOf(d, f), holds) })
	}
	switch q := node.(type) {
	case query.Boost:
		return n.match(d, q.Node, boost*q.Factor)
	case query.Boolean:
		return n.matchBoolean(d, q, boost)
	case query.Phrase:
		return n.matchWords(d, q, boost)
	case query.Term:
		if field, _ := testSchema.Lookup(q.Field); q.Field == "" || field.Type == mapping.Text {
			return n.matchWords(d, query.Phrase{Target: q.Target, Text: q.Text}, boost)
		} else if field.Type == mapping.Keyword {
			boost = boost * naiveIDF(n.holders[[2]string{q.Field, q.Text}], n.docs) / 2.2
		}
		return anyValue(q.Target, func(v mapping.Value) bool { return compareToText(v, q.Text) == 0 })
	case query.Prefix:
		return anyValue(q.Target, func(v mapping.Value) bool {
			if v.Type == mapping.Text {
				return strings.Contains(" "+strings.ToLower(string(v.Text)), " "+q.Text)
			}
			return strings.HasPrefix(string(v.Text), q.Text)
		})
	case query.Range:
		return anyValue(q.Target, func(v mapping.Value) bool {
			inside := func(b query.Bound, side int) bool {
				order := compareToText(v, b.Text)
				return b.Open || order == side || order == 0 && !b.Exclusive
			}
			wordless := q.Lower.Open && q.Upper.Open && v.Type == mapping.Text && len(v.Text) == 0
			return inside(q.Lower, 1) && inside(q.Upper, -1) && !wordless
		})
	}
	return onGrid(boost), true
}

func (n *naive) matchBoolean(d *document, q query.Boolean, boost float32) (sum float64, matched bool) {
	positive, optional, found := false, 0, 0
	for _, c := range q.Clauses {
		score, ok := n.match(d, c.Node, boost)
		switch {
		case c.Occur == query.Should && ok:
			optional, found = optional+1, found+1
		case c.Occur == query.Should:
			optional++
		case ok == (c.Occur == query.MustNot):
			return 0, false
		}
		positive, matched = positive || c.Occur != query.MustNot, matched || ok
		if ok && c.Occur != query.Filter {
			sum += score
		}
	}
	if found < map[query.Minimum]int{"1": 1, "2": 2, "3": 3, "-1": optional - 1, "50%": optional / 2}[q.Minimum] {
		return 0, false
	}
	if !positive {
		return onGrid(boost), true
	}
	return sum, matched
}

func naiveIDF(holders, docs int) float32 {
	return float32(math.Log(1 + (float64(docs-holders)+0.5)/(float64(holders)+0.5)))
}

func (n *naive) matchWords(d *document, q query.Phrase, boost float32) (sum float64, matched bool) {
	phrase := strings.Fields(q.Text)
	n.inexact = n.inexact || q.Slop > 0
	for _, field := range fieldsOf(q.Target) {
		freq, length := 0, 0
		for _, words := range n.words[textKey{d, field}] {
			length += len(words)
			for start := -len(phrase); start < len(words); start++ {
				if fits(words, phrase, start, q.Slop, nil) {
					freq++
				}
			}
		}
		if freq == 0 {
			continue
		}
		statistics, weights := n.fields[field], 0.0
		for _, word := range phrase {
			weights += float64(naiveIDF(n.holders[[2]string{field, word}], int(statistics.Docs)))
		}
		if length > 24 {
			dropped := max(0, bits.Len(uint(length-24))-4)
			length = 24 + (length-24)>>dropped<<dropped
		}
		weight, average := boost*float32(weights), float32(float64(statistics.Length)/float64(statistics.Docs))
		factor := 1 / float32(1.2*(0.25+float32(0.75*float32(length))/average))
		sum, matched = sum+onGrid(weight-weight/(1+float32(float32(freq)*factor))), true
	}
	return sum, matched
}

// fits tries every way to give each word of phrase its own position, at most slop after its place from start.
func fits(words, phrase []string, start, slop int, taken []int) bool {
	if len(phrase) == 0 {
		return true
	}
	for at := max(start, 0); at <= start+slop && at < len(words); at++ {
		if words[at] == phrase[0] && !slices.Contains(taken, at) && fits(words, phrase[1:], start+1, slop, append(taken, at)) {
			return true
		}
	}
	return false
}
