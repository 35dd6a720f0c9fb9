package extract

import (
	"slices"
	"strings"
	"testing"
)

func TestAnotherFieldCanGiveTheID(t *testing.T) {
	for document, want := range map[string]string{
		`{"n":1.50,"isbn":"007"}`:           `1 {"id":"007","n":1.50,"isbn":"007"}`,
		`{"ISBN":12345678901234567890}`:     `1 {"id":12345678901234567890,"ISBN":12345678901234567890}`,
		`{"n":0,"ISBN":1,"isbn":2}`:         `1 {"id":2,"n":0,"ISBN":1,"isbn":2}`,
		`{"isbn":1, "\u0069d" : "old"}`:     `1 {"id":1,"isbn":1,"original_id":"old"}`,
		`{"isbn":1,"ID":2}`:                 `1 {"id":1,"isbn":1,"original_id":2}`,
		`{"isbn":1,"id":1}`:                 `1 {"isbn":1,"id":1}`,
		`{"isbn":1,"id":2,"original_id":3}`: `1! the field "id" would be kept as "original_id", but the document has that field too`,
		`{"id":1,"x":{"isbn":1}}`:           `1! the document has no field "isbn" to take its id from`,
		`{"isbn":null}`:                     `1! the field "isbn" must hold a number or a string that is not empty, to serve as the id`,
	} {
		first := strings.Split(document, `"`)[1]
		expect(t, document, document, Options{IDField: "isbn", Fields: fields(first, keywordType)}, want)
	}
}

func TestMadeIDsFollowContentAndNeverCollide(t *testing.T) {
	ids := func(files ...string) (ids []string) {
		for _, doc := range documents(t, Options{}, files...) {
			ids = append(ids, strings.Split(doc, `"`)[3])
		}
		return ids
	}
	// Collections hold these ids, so they must never change.
	const emma, dune = "6ccb0cf06ccbcb9120c9b8e5", "5eee678739a4d50c87277b7d"
	for _, files := range [][]string{
		{"title,unit price\nEmma,2.5\nDune,3\nEmma,2.5"},
		{"UNIT_PRICE;Title;note\n2,50;Emma;\n3,0;Dune;", "title,unit price\nEmma,25e-1"},
		{`[{"title":"Emma","unit price":2.5},{"unit price":3,"title":"Dune","x":null},{"title":"\u0045mma","unit price":2.5}]`},
	} {
		if got := ids(files...); !slices.Equal(got, []string{emma, dune, emma + "-2"}) {
			t.Errorf("%q gave %v", files, got)
		}
	}
	if got := ids(`{"at":"2024-01-31T09:30:00Z","n":9007199254740993,"t":"a b"}`, `{"at":"2024-01-31 10:30:00+0100","n":9007199254740993.0,"t":" a\u00a0b"}`); got[1] != got[0]+"-2" {
		t.Errorf("two spellings of one document gave %v", got)
	}
}

func TestAnIDThatIsNotUsedIsKeptAlikeInAnyFormatAndLetterCase(t *testing.T) {
	want := documents(t, Options{MakeIDs: true}, `{"id":"a","n":1}`)
	if len(want) != 1 || !resembles(want[0], `{"id":"…","original_id":"a","n":1}`) {
		t.Fatalf("got %q", want)
	}
	for _, file := range []string{`{"ID":"a","n":1}`, "id,n\na,1", "ID,n\na,1"} {
		if got := documents(t, Options{MakeIDs: true}, file); !slices.Equal(got, want) {
			t.Errorf("%q gave %q, want %q", file, got, want)
		}
	}
	if got := documents(t, Options{}, "ID,n\na,1", "_id,n\nb,2"); !resembles(got[1], `{"id":"…","_id":"b","n":2}`) {
		t.Errorf("beside a file with ids, a column _id gave %q", got[1])
	}
}
