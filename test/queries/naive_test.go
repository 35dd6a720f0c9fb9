// Package queries holds real clusters against a naive model of queries, sorts, facets, cursors and watches.
package queries

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// stems holds the vocabulary, with the English stem of each word that has other forms. A Chinese or Japanese character is a word.
var stems = map[string]string{
	"swim": "swim", "swims": "swim", "swimming": "swim", "fox": "fox", "foxes": "fox", "run": "run", "runs": "run", "running": "run",
	"box": "box", "fix": "fix", "from": "from", "form": "form", "river": "river", "runner": "runner", "cafe": "cafe", "東": "東", "京": "京", "タ": "タ",
}

var (
	vocabulary  = slices.Sorted(maps.Keys(stems))
	tags        = []string{"Red", "red", "reed", "green", "blue sky", "blü"}
	directories = []string{"/a", "/a/b", "/a/b/c", "/ab", "/B"}
	gates       = []string{"d:0:0:755", "d:1:10:750", "d:2:20:711", "f:1:10:640", "f:2:20:604", "f:1:20:600", "f:2:10:644+"}
	declared    = []client.Field{
		{Name: "title", Type: "text"}, {Name: "body", Type: "text"}, {Name: "tag", Type: "keyword"}, {Name: "meta.kind", Type: "keyword"}, {Name: "path", Type: "path"},
		{Name: "n", Type: "integer"}, {Name: "x", Type: "float"}, {Name: "ok", Type: "boolean"}, {Name: "at", Type: "date"}, {Name: "access", Type: "keyword"},
	}
	textFields = []string{"title", "body"}
	// ordered lists the fields that sorts, groups and comparisons use.
	ordered = []string{"title", "tag", "meta.kind", "path", "n", "x", "ok", "at", "id"}
)

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

// value is one value of a field: its JSON, and what it sorts by.
type value struct {
	json   string
	text   string
	number float64
}

func (v value) compare(w value) int {
	return cmp.Or(strings.Compare(v.text, w.text), cmp.Compare(v.number, w.number))
}

func (v value) spelled() client.Value { return client.Value(strings.Trim(v.json, `"`)) }

func quoted(text string) value { return value{json: `"` + text + `"`, text: text} }

func randomValue(r *rand.Rand, field string) value {
	switch n := r.IntN(12) - 4; field {
	case "title", "body":
		words := make([]string, 1+r.IntN(map[string]int{"title": 2, "body": 12}[field]))
		for i := range words {
			words[i] = vocabulary[r.IntN(1+r.IntN(len(vocabulary)))]
			if r.IntN(3) == 0 {
				words[i] = pick(r, vocabulary)
			}
		}
		text := strings.Join(words, " ")
		return value{json: `"` + strings.NewReplacer("cafe", "Café", "river", "RIVER").Replace(text) + `"`, text: text}
	case "tag", "meta.kind":
		return quoted(pick(r, tags))
	case "path":
		return quoted(fmt.Sprintf("%s/f%d", pick(r, directories), r.IntN(3)))
	case "id":
		return quoted(fmt.Sprint("d", r.IntN(ids)))
	case "access":
		return quoted(pick(r, gates))
	case "x":
		return value{json: fmt.Sprint(float64(n) / 4), number: float64(n) / 4}
	case "ok":
		return value{json: fmt.Sprint(n > 0), number: float64(min(max(n, 0), 1))}
	case "at":
		return value{json: `"` + time.Date(2024, 1, 5+n, 0, 0, 0, 0, time.UTC).Format(time.RFC3339) + `"`, number: float64(n)}
	default:
		return value{json: fmt.Sprint(n), number: float64(n)}
	}
}

const ids = 400

// doc holds a document's values by field, with its id among them.
type doc map[string][]value

func (d doc) id() string { return d["id"][0].text }

func randomDoc(r *rand.Rand) doc {
	d := doc{"id": {randomValue(r, "id")}}
	for _, field := range declared {
		for range pick(r, []int{0, 1, 1, 1, 1, 2, 3}) {
			d[field.Name] = append(d[field.Name], randomValue(r, field.Name))
		}
	}
	return d
}

func (d doc) line() string {
	members := []string{`"id":` + d["id"][0].json}
	for _, field := range declared {
		var values []string
		for _, v := range d[field.Name] {
			values = append(values, v.json)
		}
		list := strings.Join(values, ",")
		if len(values) != 1 {
			list = "[" + list + "]"
		}
		if field.Name == "meta.kind" {
			members = append(members, `"meta":{"kind":`+list+"}")
		} else {
			members = append(members, `"`+field.Name+`":`+list)
		}
	}
	return "{" + strings.Join(members, ",") + "}"
}

// words returns those of each value of a text field.
func (d doc) words(field string) (all [][]string) {
	for _, v := range d[field] {
		all = append(all, strings.Fields(v.text))
	}
	return all
}

func (d doc) readableBy(user *client.User) bool {
	if user == nil {
		return true
	}
	return len(d["access"]) > 0 && !slices.ContainsFunc(d["access"], func(gate value) bool {
		var (
			kind               rune
			owner, group, mode uint32
		)
		_, _ = fmt.Sscanf(gate.text, "%c:%d:%d:%o", &kind, &owner, &group, &mode)
		switch {
		case user.UID == owner:
			mode >>= 6
		case strings.HasSuffix(gate.text, "+"):
			return true
		case slices.Contains(user.GIDs, group):
			mode >>= 3
		}
		return mode&map[rune]uint32{'d': 1, 'f': 4}[kind] == 0
	})
}

// hit is a match in the model. Its score is NaN if the model does not know it.
type hit struct {
	doc
	score float64
}

// inOrder sorts as a search does.
func inOrder(hits []hit, sort []string) {
	if len(sort) == 0 {
		sort = []string{"-_score"}
	}
	slices.SortFunc(hits, func(a, b hit) int {
		for _, key := range sort {
			field, falling := strings.CutPrefix(key, "-")
			order, first := cmp.Compare(a.score, b.score), slices.MinFunc[[]value]
			if falling {
				first = slices.MaxFunc[[]value]
			}
			switch x, y := a.doc[field], b.doc[field]; {
			case field == client.ScoreField:
			case len(x) == 0 != (len(y) == 0):
				return len(y) - len(x)
			case len(x) == 0:
				order = 0
			default:
				order = first(x, value.compare).compare(first(y, value.compare))
			}
			if order != 0 && falling {
				return -order
			} else if order != 0 {
				return order
			}
		}
		return strings.Compare(a.id(), b.id())
	})
}

// grouping is a client.Grouping with its bounds as values.
type grouping struct {
	client.Grouping
	bounds []value
}

func randomGrouping(r *rand.Rand) grouping {
	g := grouping{Grouping: client.Grouping{Field: pick(r, ordered)}}
	for range r.IntN(2) * r.IntN(4) {
		g.bounds = append(g.bounds, randomValue(r, g.Field))
	}
	slices.SortFunc(g.bounds, value.compare)
	for _, bound := range g.bounds {
		g.Ranges = append(g.Ranges, bound.spelled())
	}
	return g
}

// bucket is the hits of one group.
type bucket struct {
	client.Group
	hits []hit
}

// divide returns the groups that have hits, in rising order, and the hits that lack the field.
func (g grouping) divide(hits []hit) (buckets []bucket, missing []hit) {
	var keys []value
	keysOf := func(h hit) (own []value) {
		for _, v := range h.doc[g.Field] {
			if len(g.bounds) > 0 {
				v = value{number: float64(len(slices.DeleteFunc(slices.Clone(g.bounds), func(bound value) bool { return bound.compare(v) > 0 })))}
			}
			own = append(own, v)
		}
		return own
	}
	for _, h := range hits {
		if keys = append(keys, keysOf(h)...); len(h.doc[g.Field]) == 0 {
			missing = append(missing, h)
		}
	}
	slices.SortFunc(keys, value.compare)
	for _, key := range slices.Compact(keys) {
		b := bucket{Group: client.Group{Value: json.RawMessage(key.json)}}
		if len(g.bounds) > 0 {
			b.Group = g.span(int(key.number))
		}
		b.hits = slices.DeleteFunc(slices.Clone(hits), func(h hit) bool { return !slices.Contains(keysOf(h), key) })
		b.Count = int64(len(b.hits))
		buckets = append(buckets, b)
	}
	return buckets, missing
}

func (g grouping) span(n int) client.Group {
	bounds := slices.Concat([]client.Value{""}, g.Ranges, []client.Value{""})
	return client.Group{Range: &n, From: bounds[n], To: bounds[n+1]}
}

func (g grouping) facet(hits []hit) client.Facet {
	buckets, missing := g.divide(hits)
	facet := client.Facet{Field: g.Field, Missing: int64(len(missing)), Groups: []client.Group{}}
	if len(g.bounds) > 0 {
		for n := range len(g.bounds) + 1 {
			facet.Groups = append(facet.Groups, g.span(n))
		}
		for _, b := range buckets {
			facet.Groups[*b.Range] = b.Group
		}
		return facet
	}
	slices.SortStableFunc(buckets, func(a, b bucket) int { return len(b.hits) - len(a.hits) })
	for _, b := range buckets[:min(len(buckets), g.Limit)] {
		facet.Groups = append(facet.Groups, b.Group)
	}
	facet.Others = len(buckets) - len(facet.Groups)
	return facet
}

// bm25 returns a scorer for a phrase in a field. Each of its words is a test of a document's.
func bm25(docs []doc, field string, phrase []func(string) bool) func(d doc, frequency int) float64 {
	var with, length, weight float64
	holders := make([]float64, len(phrase))
	for _, d := range docs {
		words := slices.Concat(d.words(field)...)
		with, length = with+float64(min(1, len(words))), length+float64(len(words))
		for i, is := range phrase {
			// The forms of a word add up.
			holders[i] += float64(len(slices.Compact(slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(words), func(w string) bool { return !is(w) }))))))
		}
	}
	for _, n := range holders {
		weight += math.Log(1 + (max(with, n)-n+0.5)/(n+0.5))
	}
	return func(d doc, frequency int) float64 {
		f := float64(frequency)
		return weight * f / (f + 1.2*(0.25+0.75*float64(len(slices.Concat(d.words(field)...)))/(length/with)))
	}
}

// edits is the distance of two words, where a swap of neighbours counts once.
func edits(a, b []rune) int {
	if len(a) == 0 || len(b) == 0 {
		return len(a) + len(b)
	} else if a[0] == b[0] {
		return edits(a[1:], b[1:])
	}
	least := min(edits(a[1:], b), edits(a, b[1:]), edits(a[1:], b[1:]))
	if len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] {
		least = min(least, edits(a[2:], b[2:]))
	}
	return 1 + least
}
