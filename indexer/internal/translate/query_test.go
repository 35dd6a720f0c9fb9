package translate

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

func selection(t testing.TB, text string) (s client.Selection) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &s); err != nil {
		t.Fatal(err)
	}
	return s
}

func word(field, text string, position int) query.Node {
	return query.Term{Target: query.Target{Field: field, Position: position}, Text: text}
}

// boolean takes an Occur before each Node.
func boolean(minimum query.Minimum, parts ...any) query.Node {
	b := query.Boolean{Minimum: minimum}
	for ; len(parts) > 0; parts = parts[2:] {
		b.Clauses = append(b.Clauses, query.Clause{Occur: parts[0].(query.Occur), Node: parts[1].(query.Node)})
	}
	return b
}

var (
	all, none = query.All{}, query.None{}
	meanings  = map[string]query.Node{
		`{}`: all,
		`{"q": "a", "query": {"op": "gt", "field": "n", "value": 9007199254740993}}`: boolean("", query.Must, word("", "a", 1), query.Must,
			query.Range{Target: query.Target{Field: "n"}, Lower: query.Bound{Text: "9007199254740993", Exclusive: true}, Upper: query.Bound{Open: true}}),
		`{"query": {"op": "or"}}`: none,
		`{"query": {"op": "and", "of": [{"op": "not", "of": [{"op": "none"}]}]}}`: boolean("", query.MustNot, none, query.Must, all),
		`{"query": {"op": "string", "field": "f", "value": "a g:b", "boost": 2, "minimumShouldMatch": "50%"}}`: query.Boost{
			Node: boolean("50%", query.Should, word("f", "a", 1), query.Should, word("g", "b", 5)), Factor: 2,
		},
		`{"q": "a b", "minimumShouldMatch": 2, "filter": "c"}`: boolean("",
			query.Must, boolean("2", query.Should, word("", "a", 1), query.Should, word("", "b", 3)), query.Filter, word("", "c", 1)),
		`{"q": "a", "minimumShouldMatch": 2}`: word("", "a", 1),
		`{"query": {"op": "and", "filter": [{"op": "none"}], "optional": [{"op": "all"}], "minimumShouldMatch": -1}}`: boolean("-1", query.Should, all, query.Filter, none),
	}
)

func TestEveryPartOfASelectionMustMatch(t *testing.T) {
	for text, want := range meanings {
		if node, err := Query(selection(t, text)); err != nil || !reflect.DeepEqual(node, want) {
			t.Errorf("%s gives %v, %v; want %v", text, node, err, want)
		}
	}
}

func TestPartsThatAreNearEachOtherShareTheirField(t *testing.T) {
	node, err := Query(selection(t, `{"query": {"op": "near", "of": [{"op": "match", "field": "f", "value": "a"}]}}`))
	if near, _ := node.(query.Near); err != nil || near.Field != "f" || near.Distance != 50 || len(near.Parts) != 1 {
		t.Errorf("got %v, %v", node, err)
	}
}

func TestAFaultBesideTheTreeIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		`{"q": "a", "filter": "("}`:                "filter: at character 2",
		`{"q": "a", "minimumShouldMatch": "most"}`: "no minimum",
		`{"minimumShouldMatch": 1}`:                "q, which is empty",
	} {
		if _, err := Query(selection(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v; want %q", text, err, want)
		}
	}
}

func TestABlankPartIsFoundWhereverItWouldWidenAQuery(t *testing.T) {
	for text, want := range map[string]bool{
		`{"q": " "}`: true, `{"filter": "a"}`: true, `{"q": "a", "filter": " "}`: true, `{"q": "a", "filter": "b"}`: false,
		`{"query": {"op": "and", "filter": [{"op": "all"}]}}`:                                                      false,
		`{"query": {"op": "and", "of": [{"op": "all"}], "filter": [{"op": "string"}]}}`:                            true,
		`{"query": {"op": "and", "of": [{"op": "all"}], "optional": [{"op": "string"}]}}`:                          false,
		`{"query": {"op": "and", "of": [{"op": "all"}], "optional": [{"op": "string"}], "minimumShouldMatch": 1}}`: true,
		`{"query": {"op": "and", "optional": [{"op": "none"}], "minimumShouldMatch": 0}}`:                          true,
	} {
		if got := HasBlank(selection(t, text)); got != want {
			t.Errorf("%s: got %t", text, got)
		}
	}
}

func TestAFaultInATreeNamesItsNode(t *testing.T) {
	for tree, want := range map[string]string{
		`{"op": "and", "of": [{"op": "all"}, {"op": "like"}]}`:                                             `query.of[1]: there is no op "like"`,
		`{"op": "and", "optional": [{"op": "eq", "value": 1}]}`:                                            "query.optional[0]: eq needs a field",
		`{"op": "match", "whole": true}`:                                                                   "match takes no whole",
		`{"op": "match", "forms": "inflect", "distance": 1}`:                                               "use near",
		`{"op": "match", "forms": "stem"}`:                                                                 "forms must be",
		`{"op": "about", "language": "xx"}`:                                                                "no inflection",
		`{"op": "fuzzy", "distance": 3}`:                                                                   "from 0 to 2",
		`{"op": "and", "filter": [{"op": "lt"}]}`:                                                          "query.filter[0]: lt needs a field",
		`{"op": "or", "filter": [{"op": "all"}]}`:                                                          "or takes no filter",
		`{"op": "or", "combine": "max", "minimumShouldMatch": 1}`:                                          "only with the sum",
		`{"op": "or", "minimumShouldMatch": 1.5}`:                                                          "no minimum",
		`{"op": "all", "score": -1}`:                                                                       "from 0 to 1000",
		`{"op": "or", "combine": "mean"}`:                                                                  "sum, max or min",
		`{"op": "not", "of": [{"op": "string", "value": "a ("}]}`:                                          "query.of[0]: at character 4",
		`{"op": "near", "of": [{"op": "all"}]}`:                                                            "can be near",
		`{"op": "near", "field": "a", "of": [{"op": "match", "field": "b"}]}`:                              "cannot be near",
		strings.Repeat(`{"op": "not", "of": [`, query.MaxDepth+1) + strings.Repeat("]}", query.MaxDepth+1): "nests more",
		`{"op": "or", "of": [` + strings.Repeat(`{"op": "all"},`, query.MaxClauses) + `{"op": "all"}]}`:    "clauses",
	} {
		_, err := Query(selection(t, `{"query": `+tree+`}`))
		if e, ok := errors.AsType[*query.Error](err); !ok || !strings.Contains(e.Cause, want) {
			t.Errorf("%.80s: %v; want %q", tree, err, want)
		}
	}
}

func FuzzWhateverTranslatesCanTravel(f *testing.F) {
	for text := range meanings {
		f.Add(text)
	}
	const levels = query.MaxDepth - 1
	f.Add(`{"query": ` + strings.Repeat(`{"op": "or", "boost": 1, "score": 1, "of": [`, levels) + `{"op": "near", "boost": 1, "score": 1}` + strings.Repeat("]}", levels) + "}")
	f.Fuzz(func(t *testing.T, text string) {
		var s client.Selection
		if json.Unmarshal([]byte(text), &s) != nil {
			return
		}
		node, err := Query(s)
		if err != nil {
			return
		}
		data, err := query.Encode(node)
		if decoded, decodeErr := query.Decode(data); errors.Join(err, decodeErr) != nil || !reflect.DeepEqual(decoded, node) {
			t.Fatalf("%v comes back as %v: %v, %v", node, decoded, err, decodeErr)
		}
	})
}
