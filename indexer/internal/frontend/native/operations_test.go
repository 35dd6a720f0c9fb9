package native

import (
	"bytes"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
)

var entityTagLists = map[string][]uint64{
	`"7"`: {7}, ` "7" ,, "8",`: {7, 8}, `W/"7"`: {0}, `"07", "a,b", "", "9007199254740992"`: {0, 0, 0, 0},
	`7`: nil, `"7`: nil, `"7" "8"`: nil, `*, "7"`: nil, `,`: nil, ``: nil, strings.Repeat(`"7",`, maxEntityTags+1): nil,
}

func TestIfMatchIsAListOfStrongEntityTags(t *testing.T) {
	for value, want := range entityTagLists {
		if got, err := conditionOf(http.Header{"If-Match": {value}}); !slices.Equal(got.OneOf, want) || (err != nil) != (want == nil) {
			t.Errorf("%s gave %+v, %v; want %v", value, got, err, want)
		}
	}
}

func FuzzNoIfMatchHoldsForAMissingDocument(f *testing.F) {
	for value := range entityTagLists {
		f.Add(value)
	}
	f.Fuzz(func(t *testing.T, value string) {
		if condition, err := conditionOf(http.Header{"If-Match": {value}}); err == nil && condition.Holds(0) {
			t.Errorf("%q lifts the condition", value)
		}
	})
}

func FuzzALineIsRejectedOrIsAWholeOperation(f *testing.F) {
	f.Add([]byte(`{"action":"update","id":"a","document":{"n": 1},"upsert":true,"ifVersion":3}` + "\n\n" + `{"action":"delete","id":7}`))
	f.Add([]byte(`{"action":"create","document":{}} x` + "\n" + `{"action":"index","document":{"a":1,"a":2}}` + "\n" + `{"action":1}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		items, numbers, _ := parseOperations(body)
		lines := slices.Collect(bytes.Lines(body))
		for i, item := range items {
			line := lines[numbers[i]-1]
			if item.Result.Outcome == operation.Invalid && item.Result.Reason != "" {
				continue
			}
			if !json.Valid(line) || !bytes.Contains(line, item.Source) || (item.Kind == operation.Delete) == json.Valid(item.Source) {
				t.Errorf("%s was read as %+v", line, item)
			}
		}
	})
}
