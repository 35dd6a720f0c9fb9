package query

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
)

// everyKind has each kind of node, and each member set in one of them.
func everyKind() Node {
	swedish, _ := pattern.LanguageNamed("sv")
	f := Target{"f", 3}
	return Boolean{Minimum: "-1", Clauses: []Clause{
		{Should, All{}}, {MustNot, None{}}, {Must, Term{f, "é"}}, {Filter, Prefix{f, "p"}},
		{Should, Phrase{Target: f, Text: "a b", Slop: 200}},
		{Should, Range{f, Bound{Text: "1", Exclusive: true}, Bound{Open: true}}},
		{Should, Range{f, Bound{Open: true}, Bound{Text: "2", Exclusive: true}}},
		{Should, Near{f, []Phrase{{Text: "a", Forms: Inflected, Language: swedish}, {Text: "b", Forms: LastPrefix}}, 7}},
		{Should, Extreme{Least: true, Nodes: []Node{About{f, "t", swedish}, Bits{f, "5", true}}}},
		{Should, Boost{Constant{Like{Target: f, Kind: Fuzzy, Text: "l", Whole: true, IgnoreCase: true, Edits: 2}, 0.5}, 2, 9}},
	}}
}

func encode(t testing.TB, node Node) []byte {
	t.Helper()
	data, err := Encode(node)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestTheEncodingOfEveryKindOfNodeIsFixed(t *testing.T) {
	const want = "010d022d310a00000201010201660302c3a903040166030170000301660303612062c801000000050166030131000600050166030001320900" +
		"060166030702030000016100010273760300000162000300000c010207016603017402737609016603013501000a00000040090b0000003f08016603016c020203"
	data := encode(t, everyKind())
	if got := hex.EncodeToString(data); got != want {
		t.Errorf("rows of two releases must agree on the encoding, but it is now\n%s", got)
	}
	if node, err := Decode(data); err != nil || !reflect.DeepEqual(node, everyKind()) {
		t.Errorf("it decodes to %v, %v", node, err)
	}
}

func TestWhateverParsesSurvivesItsEncoding(t *testing.T) {
	deep := strings.Repeat("-(", MaxDepth) + "a^2" + strings.Repeat(")^1", MaxDepth)
	queries := []string{deep, strings.Repeat(deep+" ", MaxBytes/(len(deep)+1)), strings.Repeat("a ", MaxClauses), strings.Repeat(" ", MaxBytes-1) + "a"}
	for q := range valid {
		queries = append(queries, q)
	}
	for _, q := range queries {
		node, err := Parse(q)
		if err != nil {
			t.Fatalf("%.40q: %v", q, err)
		}
		if decoded, err := Decode(encode(t, node)); err != nil || !reflect.DeepEqual(decoded, node) {
			t.Errorf("%.40q comes back as %.80v, %v", q, decoded, err)
		}
	}
}

func TestABadEncodingIsRefused(t *testing.T) {
	whole := encode(t, everyKind())
	for size := range whole {
		if _, err := Decode(whole[:size]); err == nil {
			t.Errorf("the first %d of %d bytes pass", size, len(whole))
		}
	}
	var deep Node = All{}
	for range maxEncodedDepth + 1 {
		deep = Constant{Node: deep}
	}
	wide := Extreme{Nodes: make([]Node, maxEncodedNodes)}
	for i := range wide.Nodes {
		wide.Nodes[i] = All{}
	}
	for _, c := range []struct {
		data []byte
		want string
	}{
		{append(bytes.Clone(whole), 0), "after its end"},
		{[]byte{2, tagAll}, "format"},
		{[]byte{1, tagBoolean + 1}, "too large"},
		{make([]byte, maxEncodedBytes+1), "the limit"},
		{encode(t, deep), "too many"},
		{encode(t, wide), "too many"},
		{encode(t, Term{Text: "\xff"}), "UTF-8"},
		{encode(t, Phrase{Slop: MaxSlop + 1}), "too large"},
		{encode(t, Phrase{Slop: 1, Forms: Prefixes}), "forms and a distance"},
		{encode(t, Near{Parts: []Phrase{{Slop: 1}}}), "cannot be near"},
		{encode(t, Like{Edits: 3}), "too large"},
		{encode(t, Boost{Node: All{}, Factor: -1}), "out of range"},
		{encode(t, Boolean{Minimum: "x"}), "minimum"},
	} {
		if _, err := Decode(c.data); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.20x: %v; want %q", c.data, err, c.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(encode(f, everyKind()))
	for _, clause := range everyKind().(Boolean).Clauses {
		f.Add(encode(f, clause.Node))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		node, err := Decode(data)
		if err != nil {
			return
		}
		if again, err := Decode(encode(t, node)); err != nil || !reflect.DeepEqual(again, node) {
			t.Fatalf("%v comes back as %v, %v", node, again, err)
		}
	})
}
