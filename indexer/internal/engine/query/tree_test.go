package query

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func selectJSON(t *testing.T, text string) (Node, error) {
	t.Helper()
	var s client.Selection
	if err := json.Unmarshal([]byte(text), &s); err != nil {
		t.Fatal(err)
	}
	return Select(s)
}

func TestATreeAndAStringMustBothMatch(t *testing.T) {
	for text, want := range map[string]string{
		`{}`: "all",
		`{"q": "a", "query": {"op": "gt", "field": "n", "value": 9007199254740993}}`: "(+<a> +n[<9007199254740993>x open])",
		`{"query": {"op": "or"}}`: "none",
		`{"query": {"op": "and", "of": [{"op": "not", "of": [{"op": "none"}]}]}}`:        "(-none +all)",
		`{"query": {"op": "string", "field": "f", "value": "a g:b", "boost": 2}}`:        "(f<a> g<b>)^2",
		`{"query": {"op": "near", "of": [{"op": "match", "field": "f", "value": "a"}]}}`: "f near[f<a>~0]~50",
	} {
		if node, err := selectJSON(t, text); err != nil || show(node) != want {
			t.Errorf("%s gives %v, %v; want %s", text, node, err, want)
		}
	}
}

func TestAFaultInATreeNamesItsNode(t *testing.T) {
	for tree, want := range map[string]string{
		`{"op": "and", "of": [{"op": "all"}, {"op": "like"}]}`:                                    `query.of[1]: there is no op "like"`,
		`{"op": "and", "optional": [{"op": "eq", "value": 1}]}`:                                   "query.optional[0]: eq needs a field",
		`{"op": "match", "whole": true}`:                                                          "match takes no whole",
		`{"op": "match", "forms": "inflect", "distance": 1}`:                                      "use near",
		`{"op": "match", "forms": "stem"}`:                                                        "forms must be",
		`{"op": "about", "language": "xx"}`:                                                       "no inflection",
		`{"op": "fuzzy", "distance": 3}`:                                                          "from 0 to 2",
		`{"op": "all", "score": -1}`:                                                              "from 0 to 1000",
		`{"op": "or", "combine": "mean"}`:                                                         "sum, max or min",
		`{"op": "not", "of": [{"op": "string", "value": "a ("}]}`:                                 "query.of[0]: at character 4",
		`{"op": "near", "of": [{"op": "all"}]}`:                                                   "can be near",
		`{"op": "near", "field": "a", "of": [{"op": "match", "field": "b"}]}`:                     "cannot be near",
		strings.Repeat(`{"op": "not", "of": [`, MaxDepth+1) + strings.Repeat("]}", MaxDepth+1):    "nests more",
		`{"op": "or", "of": [` + strings.Repeat(`{"op": "all"},`, MaxClauses) + `{"op": "all"}]}`: "clauses",
	} {
		_, err := selectJSON(t, `{"query": `+tree+`}`)
		if e, ok := errors.AsType[*Error](err); !ok || !strings.Contains(e.Cause, want) {
			t.Errorf("%.80s: %v; want %q", tree, err, want)
		}
	}
}
