package wire

import (
	"errors"
	"reflect"
	"testing"
)

var (
	size  = Property{Set: ParseGUID("B725F130-47EF-101A-A5F1-02608C9EEBAC"), ID: 12}
	named = Property{Set: size.Set, Name: "odd"}
	// decimal is -12.5.
	decimal = Variant{Type: Decimal, Bytes: []byte{0, 0, 1, 0x80, 0, 0, 0, 0, 125, 0, 0, 0, 0, 0, 0, 0}}
)

type sample struct {
	kind Kind
	body Body
}

func samples(p Protocol) []sample {
	word := Restriction{Type: Content, Weight: 1000, Property: named, Text: "odd", Locale: 0x409, Method: Prefix}
	query := &CreateQueryIn{
		Columns: []uint32{1, 0}, Properties: []Property{size, named}, Options: 1, MaxResults: 2, TimeoutSeconds: 3,
		Restriction: &Restriction{Type: And, Children: []Restriction{
			{Type: None}, {Type: Not, Children: []Restriction{word}}, {Type: Phrase, Children: []Restriction{word, word}},
			{Type: Proximity, Children: []Restriction{word, word}}, {Type: Weighted, Method: RankDice, Children: []Restriction{word}},
			{Type: Natural, Property: size, Text: "a"}, {Type: Scope, Text: `\\a\b`, Recursive: true}, {Type: ReuseWhere, Where: 4},
			{Type: CoerceMultiply, Coercion: 0.5, Children: []Restriction{word}},
			{Type: Comparison, Relation: Less | ForAny, Property: size, Value: List(UI2, Integer(UI2, 1), Integer(UI2, 2), Integer(UI2, 3))},
		}},
		Sorts:      []SortSet{{Keys: []Sort{{Column: 1, Descending: true}}}},
		Categories: []Category{{Columns: []uint32{0}}},
	}
	if p == WSP {
		query.Categories = append(query.Categories, Category{
			Kind: ByRange, Key: Sort{Column: 1}, Boundaries: []Boundary{{BoundaryExact, String("ab"), "low"}, {BoundaryAfter, String("z"), ""}},
			Aggregates: []Aggregate{{Function: RepresentativeOf, Alias: "one", Limit: 2, Representative: 1}},
			Order:      []AggregateSort{{true, Aggregate{Function: Count, Alias: "n"}}}, Sorts: query.Sorts,
		})
	}
	settings := Settings{Set: FrameworkSet}
	for i, v := range everyVariant() {
		settings.Values = append(settings.Values, Setting{uint32(i), v})
	}
	all := []sample{
		{Connect, &ConnectIn{Version: 0x10700, Remote: true, Machine: "a", User: "bc", Sets: []Settings{settings}, Extra: []Settings{{Set: CoreSet}}}},
		{CreateQuery, query},
		{SetBindings, &SetBindingsIn{Cursor: 1, RowSize: 40, Columns: []Column{
			{Property: named, Type: Any, Value: Slot{true, 8, 24}, Status: Slot{true, 2, 1}, Length: Slot{true, 4, 4}},
			{Property: size, Type: UI8, Value: Slot{true, 32, 8}},
		}}},
		{FetchValue, &FetchValueIn{Document: 1, Chunk: 2, Property: &named}}, {FetchValue, &FetchValueIn{SoFar: 3, Chunk: 4}},
		{FreeCursor, &Word{1}}, {RatioFinished, &RatioFinishedIn{1}}, {CompareBookmarks, &CompareBookmarksIn{1, 2, 3, 4}},
		{GetApproximatePosition, &PositionIn{1, 2, 3}}, {CIState, &State{Size: StateSize}}, {GetQueryStatusEx, &QueryStatusExIn{1, 2}},
		{RestartPosition, &RestartPositionIn{1, 2}},
	}
	for _, seek := range []Seek{
		{Kind: SeekNext, Skip: -1}, {Kind: SeekAt, Chapter: 2, Bookmark: BookmarkLast}, {Kind: SeekAtRatio, Numerator: 1, Denominator: 2},
		{Kind: SeekByBookmark, Bookmarks: []uint32{1, 2}, Results: []Status{OK, OK}},
	} {
		all = append(all, sample{GetRows, &GetRowsIn{1, 2, 3, 4, 5, 6, true, seek}})
	}
	if p == WSP {
		return append(all, sample{FindIndices, &FindIndicesIn{[]uint32{1}, []uint32{2, 3}}}, sample{SetScopePrioritization, &PrioritizationIn{1, 2}})
	}
	return append(all, sample{UpdateDocuments, &UpdateDocumentsIn{1, true, `\\a\b`}}, sample{SetCatalogState, &SetCatalogStateIn{1, CatalogStopped, "system"}})
}

func TestEveryRequestIsReadAsItWasWritten(t *testing.T) {
	for _, p := range []Protocol{WSP, MCIS} {
		for _, s := range samples(p) {
			variations := []quirk{0, packedRowset, packedGroups, reservedWord, noDummy, uncountedBoundary, packedRowset | packedGroups | reservedWord}
			for _, variation := range variations {
				got := NewRequest(p, s.kind)
				if err := Decode(p, encode(p, Header{Kind: s.kind}, s.body, variation), got); err != nil || !reflect.DeepEqual(got, s.body) {
					t.Errorf("%s 0x%X in the layout %b: %v\n got %+v\nwant %+v", p, uint32(s.kind), variation, err, got, s.body)
				}
			}
		}
	}
}

func TestARequestThatBreaksOffIsRefused(t *testing.T) {
	for _, p := range []Protocol{WSP, MCIS} {
		for _, s := range samples(p) {
			message := Encode(p, Header{Kind: s.kind}, s.body)
			for n := HeaderSize; n < len(message)-max(int(bit(s.kind == Connect))*7, int(bit(s.kind == FetchValue))*3); n += 1 + n/100 {
				if err := Decode(p, message[:n], NewRequest(p, s.kind)); !errors.Is(err, InvalidParameter) {
					t.Errorf("%s 0x%X with %d of %d bytes gave %v", p, uint32(s.kind), n, len(message), err)
				}
			}
		}
	}
}

func TestNestingAndListsAreBounded(t *testing.T) {
	deep := Restriction{}
	for range MaxDepth {
		deep = Restriction{Type: Not, Children: []Restriction{deep}}
	}
	long := Restriction{Type: Comparison, Value: Variant{Type: Vector | Empty, Items: make([]Variant, MaxElements+1)}}
	most := Restriction{Type: Comparison, Value: Variant{Type: Vector | Empty, Items: make([]Variant, MaxElements)}}
	if err := Decode(WSP, Encode(WSP, Header{}, &CreateQueryIn{Restriction: &most}), &CreateQueryIn{}); err != nil {
		t.Errorf("as many elements as the limit gave %v", err)
	}
	for want, r := range map[Status]*Restriction{TooComplex: &deep, InvalidParameter: &long, InvalidRestriction: {Type: 0x0D}} {
		if err := Decode(WSP, Encode(WSP, Header{}, &CreateQueryIn{Restriction: r}), &CreateQueryIn{}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
