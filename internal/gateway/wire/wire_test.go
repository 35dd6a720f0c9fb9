package wire

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"
)

var (
	size  = Property{Set: ParseGUID("B725F130-47EF-101A-A5F1-02608C9EEBAC"), ID: 12}
	named = Property{Set: size.Set, Name: "odd"}
	// decimal is -12.5.
	decimal = Variant{Type: Decimal, Bytes: []byte{0, 0, 1, 0x80, 0, 0, 0, 0, 125, 0, 0, 0, 0, 0, 0, 0}}
)

func everyVariant() []Variant {
	all := []Variant{{}, {Type: Null}, decimal, {Type: CLSID, Bytes: size.Set[:]}, {Type: Clipboard, Bits: 3, Bytes: []byte{1, 2}}}
	scalars := []Variant{{Type: Blob, Bytes: []byte{1, 2, 3}}, {Type: BlobObject, Bytes: []byte{4}}}
	for _, t := range []Type{I1, UI1, I2, UI2, Bool, I4, UI4, R4, Int, UInt, ErrorCode, I8, UI8, R8, Currency, Date, FileTime} {
		scalars = append(scalars, Integer(t, -2))
	}
	for _, t := range []Type{BSTR, LPSTR, LPWSTR, CompressedLPWSTR} {
		scalars = append(scalars, Variant{Type: t, Text: "naïve"})
	}
	for _, v := range scalars {
		all = append(all, v, List(v.Type, v, v, v), Variant{Type: Array | v.Type, Items: []Variant{v, v}, Bounds: []Bound{{1, 0}, {2, 5}}})
	}
	return append(all, String("𝄞"), List(Any, String("a"), Integer(UI1, 1), Strings("b", "cd")))
}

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
	for want, r := range map[Status]*Restriction{TooComplex: &deep, InvalidParameter: &long, InvalidRestriction: {Type: 0x0D}} {
		if err := Decode(WSP, Encode(WSP, Header{}, &CreateQueryIn{Restriction: r}), &CreateQueryIn{}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestEveryVariantIsSerializedAndReadBack(t *testing.T) {
	for _, v := range everyVariant() {
		if got, err := Deserialize(WSP, v.Serialize(WSP)); err != nil || !reflect.DeepEqual(got, v) {
			t.Errorf("got %+v, %v; want %+v", got, err, v)
		}
	}
	for want, v := range map[string]Variant{
		"1f000000 03000000 610062000000":                             String("ab"),
		"15000000 0102000000000000":                                  Integer(UI8, 0x201),
		"1f100000 02000000 03000000 610062000000 0000 01000000 0000": Strings("ab", ""),
	} {
		if got := hex.EncodeToString(v.Serialize(WSP)); got != strings.ReplaceAll(want, " ", "") {
			t.Errorf("%+v is %s, want %s", v, got, want)
		}
	}
}

func TestValuesAreConvertedToTheBoundTypeOrLeftOut(t *testing.T) {
	noon := Time(time.Date(1900, 1, 1, 12, 0, 0, 0, time.UTC))
	for _, c := range []struct {
		from Variant
		to   Type
		want Variant
	}{
		{Integer(UI8, 300), I2, Integer(I2, 300)},
		{Integer(UI8, 300), UI1, Variant{}},
		{Integer(I4, -1), UI4, Variant{}},
		{Integer(I4, 3), R8, Variant{Type: R8, Bits: math.Float64bits(3)}},
		{decimal, LPWSTR, String("-12.5")},
		{noon, Date, Variant{Type: Date, Bits: math.Float64bits(2.5)}},
		{Variant{Type: Date, Bits: math.Float64bits(2.5)}, FileTime, noon},
		{Strings("a", "b"), LPWSTR, String("a; b")},
		{String("a"), Vector | LPWSTR, Strings("a")},
		{String("7"), I4, Variant{}},
	} {
		if got := c.from.As(c.to); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%+v as 0x%X is %+v, want %+v", c.from, c.to, got, c.want)
		}
	}
	want := Variant{Type: Array | BSTR, Items: []Variant{{Type: BSTR, Text: "a"}}, Bounds: []Bound{{Elements: 1}}}
	if got := Strings("a").AsArray(); !reflect.DeepEqual(got, want) || !List(FileTime, noon).AsArray().Absent() {
		t.Errorf("the array is %+v, or times have become one", got)
	}
}

func TestBadBindingsAreRefused(t *testing.T) {
	for name, columns := range map[string][]Column{
		"none":      nil,
		"no part":   {{Type: I4}},
		"overlap":   {{Type: I4, Value: Slot{true, 0, 4}, Status: Slot{true, 3, 1}}},
		"past row":  {{Type: I4, Value: Slot{true, 30, 4}}},
		"wraps":     {{Type: I4, Value: Slot{true, 0xFFFE, 4}}},
		"narrow":    {{Type: Any, Value: Slot{true, 0, 12}}},
		"bad type":  {{Type: 0x99, Value: Slot{true, 0, 16}}},
		"two parts": {{Type: I4, Value: Slot{true, 0, 4}}, {Type: I4, Length: Slot{true, 2, 4}}},
	} {
		if err := (Layout{RowSize: 32, Columns: columns, Wide: true}).Check(); !errors.Is(err, BadBindings) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// Whatever is read can be written, and is then read the same. Whatever bindings pass can hold any value.
func FuzzDecode(f *testing.F) {
	for _, p := range []Protocol{WSP, MCIS} {
		for _, s := range samples(p) {
			f.Add(p == WSP, Encode(p, Header{Kind: s.kind}, s.body))
		}
	}
	values := everyVariant()
	f.Fuzz(func(t *testing.T, wsp bool, message []byte) {
		p := Protocol(bit(!wsp))
		h, _ := ParseHeader(message)
		body := NewRequest(p, h.Kind)
		if body == nil {
			return
		}
		if err := Decode(p, message, body); err != nil {
			if status, ok := errors.AsType[Status](err); !ok || !status.Failed() {
				t.Fatalf("%v has no status", err)
			}
			return
		}
		written, again := Encode(p, h, body), NewRequest(p, h.Kind)
		if err := Decode(p, written, again); err != nil || !bytes.Equal(Encode(p, h, again), written) {
			t.Fatalf("%+v was read back as %+v, %v", body, again, err)
		}
		if in, ok := body.(*SetBindingsIn); ok {
			fillRows(t, Layout{in.RowSize, in.Columns, in.Cursor%2 == 0}, values)
		}
	})
}

func fillRows(t *testing.T, layout Layout, values []Variant) {
	in := &GetRowsIn{RowSize: layout.RowSize, RowsOffset: 32, BufferSize: 1000}
	if layout.Check() != nil {
		return
	}
	for _, value := range values {
		buffer, err := layout.NewBuffer(Header{}, in)
		if err != nil {
			return
		}
		cells := make([]Cell, len(layout.Columns))
		for i := range cells {
			cells[i].Value = value
		}
		rows := uint32(0)
		for buffer.Add(cells) {
			rows++
		}
		if out := buffer.Reply(Seek{}); out.Rows != rows || len(Encode(WSP, Header{}, out)) > int(in.BufferSize) {
			t.Fatalf("the reply has %d of %d rows in %d bytes", out.Rows, rows, len(out.buffer))
		}
	}
}
