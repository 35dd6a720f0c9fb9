package mapping

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/table"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// Any query that the codec reads is refused with a status, or stays within the shares and can be arranged.
func FuzzPlan(f *testing.F) {
	for name := range properties() {
		for _, r := range []wire.Restriction{
			{Type: wire.Content, Property: name, Text: "a b", Method: wire.Prefix},
			{Type: wire.Comparison, Property: name, Relation: wire.Matches, Value: wire.String("a*|(b|,c|).?")},
			{Type: wire.Comparison, Property: name, Relation: wire.Less, Value: wire.Integer(wire.FileTime, 7)},
		} {
			in := &wire.CreateQueryIn{Properties: []wire.Property{name}, Restriction: &r, Sorts: []wire.SortSet{{Keys: []wire.Sort{{}}}}}
			if r.Type == wire.Content {
				in.Restriction, in.Categories = nil, []wire.Category{{Aggregates: []wire.Aggregate{{Function: wire.ByFrequency, Limit: 2}}}}
				f.Add(wire.Encode(wire.WSP, wire.Header{}, in))
				in.Restriction = &r
			}
			f.Add(wire.Encode(wire.WSP, wire.Header{}, in))
		}
	}
	context := Context{
		View:     testView,
		Where:    func(n uint32) (*wire.Restriction, bool) { return &wire.Restriction{Type: wire.And}, n == 1 },
		Document: func(n uint32) (string, bool) { return "/srv/docs/a", n == 1 },
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		var in wire.CreateQueryIn
		if wire.Decode(wire.WSP, message, &in) != nil {
			return
		}
		plan, err := NewPlan(context, &in)
		if err != nil {
			if _, ok := errors.AsType[wire.Status](err); !ok {
				t.Fatalf("%v has no status", err)
			}
			return
		}
		if sent, err := json.Marshal(plan.Query); err != nil || !confined(plan.Query) {
			t.Fatalf("the query is %s, %v", sent, err)
		}
		if plan.Table != nil {
			arrangeSome(t, plan)
		}
	})
}

func confined(q client.Query) bool {
	n := 0
	for _, part := range q.Of {
		if confined(part) {
			n++
		}
	}
	return q.Op == client.OpUnder && !q.IgnoreCase && strings.HasPrefix(string(q.Value), "/srv/docs") ||
		q.Op == client.OpAnd && n > 0 || q.Op == client.OpOr && n == len(q.Of)
}

func arrangeSome(t *testing.T, plan *Plan) {
	var items []table.Item
	for i, more := range []string{``, `, "size": 3, "author": ["a", "b"], "extension": "txt"`, `, "size": 9, "author": "b", "modified": "2020-01-02"`} {
		file, err := NewFile(&client.Hit{Document: fmt.Appendf(nil, `{"path": "/srv/docs/%d"%s}`, i, more)}, uint32(i+1))
		if err != nil {
			t.Fatal(err)
		}
		items = append(items, plan.Item(file, uint32(i)))
	}
	arranged, err := table.Arrange(t.Context(), items, *plan.Table)
	if err != nil || plan.Table.Limit == 0 && arranged.Distinct != len(items) {
		t.Fatalf("got %+v, %v", arranged, err)
	}
}
