package collect

import (
	"reflect"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

var (
	fields, _ = mapping.Mapping{}.With(mapping.Field{Name: "n", Type: mapping.Integer}, mapping.Field{Name: "tag", Type: mapping.Keyword})
	tagThenN  = []SortField{{Field: "tag", Descending: true}, {Field: "n"}}
)

// firstHit searches three documents with the tags a, b and c.
func firstHit(t testing.TB, after *Position) (*Plan, []Hit, error) {
	t.Helper()
	plan, err := NewPlan(fields, Request{Limit: 1, Sort: tagThenN, After: after})
	if err != nil {
		return nil, nil, err
	}
	b := segment.NewBuilder()
	for _, tag := range []string{"a", "b", "c"} {
		b.Add([]byte(tag), 1, []mapping.Value{{Field: "tag", Type: mapping.Keyword, Text: []byte(tag)}, {Field: "n", Type: mapping.Integer, Int: 1}})
	}
	s, err := segment.Open(b.Seal())
	if err != nil {
		t.Fatal(err)
	}
	q, _ := search.Prepare(fields, query.All{}, search.Options{})
	result, err := plan.Run(t.Context(), q, []segment.Source{{Segment: s}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return plan, result.Hits, nil
}

func afterC(t testing.TB) *Position {
	plan, hits, _ := firstHit(t, nil)
	hits[0].Collection = "books"
	return plan.PositionOf(hits[0])
}

func TestATokenLeadsToTheNextHit(t *testing.T) {
	position, err := ParseToken(afterC(t).Token())
	if err != nil || !reflect.DeepEqual(position, afterC(t)) {
		t.Fatalf("the token is read as %+v, %v", position, err)
	}
	// The same hit in a collection with a later name is still to come.
	for collection, want := range map[string]string{"articles": "b", "books": "b", "papers": "c"} {
		if _, hits, err := firstHit(t, position.In(collection)); err != nil || hits[0].ID != want {
			t.Errorf("in %s the next is %v, %v; want %s", collection, hits, err, want)
		}
	}
}

func TestATokenThatWasChangedIsRefused(t *testing.T) {
	token := afterC(t).Token()
	bad := []string{strings.Repeat("A", MaxTokenBytes+1), token + "AAAA"}
	for i := range len(token) - 1 {
		bad = append(bad, token[:i], token[:i]+map[bool]string{false: "A", true: "B"}[token[i] == 'A']+token[i+1:])
	}
	for _, token := range bad {
		if _, err := ParseToken(token); err == nil {
			t.Errorf("%.80q passes", token)
		}
	}
}

func FuzzPosition(f *testing.F) {
	seed := afterC(f)
	f.Add(seed.Token(), seed.SortKey)
	f.Add("", []byte{missingKey, missingKey})
	f.Add("AQ", []byte{presentKey, 1})
	f.Fuzz(func(t *testing.T, token string, key []byte) {
		if p, err := ParseToken(token); err == nil {
			if again, err := ParseToken(p.Token()); err != nil || !reflect.DeepEqual(again, p) {
				t.Fatalf("%+v comes back as %+v, %v", p, again, err)
			}
		}
		// A user can give any key a valid checksum.
		plan, hits, err := firstHit(t, &Position{Order: seed.Order, SortKey: key})
		if err == nil && len(hits) > 0 && plan.order.compare(Hit{SortKey: key}, hits[0]) >= 0 {
			t.Fatalf("%v does not follow %x", hits[0], key)
		}
	})
}
