package search_test

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect" //nolint:depguard // The tests stand outside the package.
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

func TestMain(m *testing.M) {
	// These are defaults: the command line can still choose other seeds.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func check(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

var testSchema, _ = mapping.Mapping{}.With(
	mapping.Field{Name: "body", Type: mapping.Text}, mapping.Field{Name: "title", Type: mapping.Text},
	mapping.Field{Name: "tag", Type: mapping.Keyword}, mapping.Field{Name: "size", Type: mapping.Integer},
	mapping.Field{Name: "price", Type: mapping.Float}, mapping.Field{Name: "new", Type: mapping.Boolean},
	mapping.Field{Name: "day", Type: mapping.Date},
)

type document struct {
	id       string
	sequence uint64
	values   []mapping.Value
	dead     bool
}

// doc makes a document from values spelled "field=value".
func doc(id string, values ...string) *document {
	d := &document{id: id}
	for _, spelled := range values {
		name, text, _ := strings.Cut(spelled, "=")
		field, _ := testSchema.Lookup(name)
		value, err := field.Parse([]byte(text))
		if err != nil {
			panic(err)
		}
		d.values = append(d.values, value)
	}
	return d
}

func build(t failer, b *segment.Builder, docs []*document) segment.Source {
	t.Helper()
	var dead []uint32
	for i, d := range docs {
		if b.Add([]byte(d.id), d.sequence, d.values); d.dead {
			dead = append(dead, uint32(i))
		}
	}
	s, err := segment.Open(b.Seal())
	check(t, err)
	return segment.Source{Segment: s, Excluded: new(segment.Exclusions).With(dead...)}
}

func index(t failer, docs ...*document) []segment.Source {
	t.Helper()
	return []segment.Source{build(t, segment.NewBuilder(), docs)}
}

func merge(t failer, sources []segment.Source) segment.Source {
	t.Helper()
	var out bytes.Buffer
	check(t, segment.Merge(context.Background(), &out, sources, nil))
	s, err := segment.Open(out.Bytes())
	check(t, err)
	return segment.Source{Segment: s}
}

type (
	Hit    = collect.Hit
	Result = collect.Result
)

const MaxLimit = collect.MaxLimit

// Options is a collect.Request with its fields spelled as a user does.
type Options struct {
	Limit        int
	Count        bool
	Sort, Facets []string
	After        *collect.Position
}

// prepared is a query and what to collect of it.
type prepared struct {
	*search.Query
	plan *collect.Plan
}

func (p *prepared) Run(ctx context.Context, sources []segment.Source, global *search.Statistics) (Result, error) {
	return p.plan.Run(ctx, p.Query, sources, global)
}

func prepare(q string, o Options) (*prepared, error) {
	node, err := query.Parse(q)
	if err != nil {
		return nil, err
	}
	return prepareNode(node, o)
}

func prepareNode(node query.Node, o Options) (*prepared, error) {
	request := collect.Request{Limit: o.Limit, Count: o.Count, After: o.After}
	for _, spelling := range o.Sort {
		name, descending := strings.CutPrefix(spelling, "-")
		request.Sort = append(request.Sort, collect.SortField{Field: name, Descending: descending})
	}
	for _, name := range o.Facets {
		request.Facets = append(request.Facets, collect.Grouping{SortField: collect.SortField{Field: name}})
	}
	plan, err := collect.NewPlan(testSchema, request)
	if err != nil {
		return nil, err
	}
	q, err := search.Prepare(testSchema, node, search.Options{})
	return &prepared{q, plan}, err
}

// gather searches columns as a cluster does, with all that passes between them as JSON.
func gather(t failer, q *prepared, columns ...[]segment.Source) Result {
	t.Helper()
	if len(columns) == 1 {
		result, err := q.Run(context.Background(), columns[0], nil)
		check(t, err)
		return result
	}
	var global search.Statistics
	for _, sources := range columns {
		global.Add(throughJSON(t, q.Statistics(context.Background(), sources)))
	}
	var results []Result
	for _, sources := range columns {
		result, err := q.Run(context.Background(), sources, &global)
		check(t, err)
		results = append(results, throughJSON(t, result))
	}
	return q.plan.Merge(results)
}

func throughJSON[T any](t failer, sent T) (received T) {
	t.Helper()
	data, err := json.Marshal(sent)
	check(t, err)
	check(t, json.Unmarshal(data, &received))
	return received
}

// by spells a sort with commas.
func by(sort string) []string { return strings.FieldsFunc(sort, func(r rune) bool { return r == ',' }) }
