package translate

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// takes lists the members of each kind of node, beside score and boost. One that was ignored would look like a wrong answer.
var takes = map[client.Op][]string{
	client.OpAll:      {},
	client.OpNone:     {},
	client.OpString:   {"field", "value", "minimumShouldMatch", "language"},
	client.OpAnd:      {"of", "optional", "filter", "minimumShouldMatch", "language"},
	client.OpOr:       {"of", "combine", "minimumShouldMatch", "language"},
	client.OpNot:      {"of", "language"},
	client.OpNear:     {"of", "field", "distance", "language"},
	client.OpMatch:    {"field", "value", "forms", "distance", "language"},
	client.OpAbout:    {"field", "value", "language"},
	client.OpPrefix:   {"field", "value", "whole", "ignoreCase"},
	client.OpWildcard: {"field", "value", "whole", "ignoreCase"},
	client.OpRegexp:   {"field", "value", "whole", "ignoreCase"},
	client.OpFuzzy:    {"field", "value", "distance"},
	client.OpEq:       {"field", "value", "ignoreCase"},
	client.OpNe:       {"field", "value", "ignoreCase"},
	client.OpLt:       {"field", "value"},
	client.OpLe:       {"field", "value"},
	client.OpGt:       {"field", "value"},
	client.OpGe:       {"field", "value"},
	client.OpExists:   {"field"},
	client.OpAllBits:  {"field", "value"},
	client.OpAnyBits:  {"field", "value"},
	client.OpUnder:    {"field", "value", "ignoreCase"},
	client.OpIn:       {"field", "value", "ignoreCase"},
}

var needField = []client.Op{client.OpEq, client.OpNe, client.OpLt, client.OpLe, client.OpGt, client.OpGe, client.OpExists, client.OpAllBits, client.OpAnyBits}

func checkMembers(q *client.Query) error {
	allowed, known := takes[q.Op]
	if !known {
		return fmt.Errorf("there is no op %.40q; there are %v", q.Op, slices.Sorted(maps.Keys(takes)))
	}
	for _, member := range []struct {
		name string
		set  bool
	}{
		{"field", q.Field != ""}, {"value", q.Value != ""}, {"of", len(q.Of) > 0}, {"optional", len(q.Optional) > 0}, {"combine", q.Combine != ""},
		{"forms", q.Forms != ""}, {"language", q.Language != ""}, {"distance", q.Distance != nil}, {"whole", q.Whole}, {"ignoreCase", q.IgnoreCase},
		{"filter", len(q.Filter) > 0}, {"minimumShouldMatch", q.MinimumShouldMatch != ""},
	} {
		if member.set && !slices.Contains(allowed, member.name) {
			return fmt.Errorf("%s takes no %s; it takes %v, score and boost", q.Op, member.name, allowed)
		}
	}
	return checkValues(q)
}

func checkValues(q *client.Query) error {
	distance, farthest := distanceOf(q, 0), query.MaxSlop
	if q.Op == client.OpFuzzy {
		farthest = pattern.MaxEdits
	}
	wild := func(f *float32) bool { return f != nil && !(*f >= 0 && *f <= query.MaxBoost) }
	switch {
	case q.Field == "" && slices.Contains(needField, q.Op):
		return fmt.Errorf("%s needs a field", q.Op)
	case len(q.Value) > query.MaxBytes:
		return fmt.Errorf("the value has %d bytes; the limit is %d", len(q.Value), query.MaxBytes)
	case distance < 0 || distance > farthest:
		return fmt.Errorf("the distance must be from 0 to %d", farthest)
	case wild(q.Score), wild(q.Boost):
		return fmt.Errorf("a score or boost must be from 0 to %d", query.MaxBoost)
	case !slices.Contains([]string{"", "sum", "max", "min"}, q.Combine):
		return errors.New("combine must be sum, max or min")
	case q.Forms != "" && q.Forms != client.FormsExact && q.Forms != client.FormsPrefix && q.Forms != client.FormsInflect:
		return errors.New("forms must be exact, prefix or inflect")
	case distance > 0 && (q.Forms == client.FormsPrefix || q.Forms == client.FormsInflect):
		return errors.New("only exact forms go with a distance; use near")
	case q.MinimumShouldMatch != "" && q.Combine != "" && q.Combine != "sum":
		return errors.New("minimumShouldMatch goes only with the sum of the scores")
	}
	return query.Minimum(q.MinimumShouldMatch).Check()
}
