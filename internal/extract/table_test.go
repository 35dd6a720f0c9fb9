package extract

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestWhatCanBeReadInTwoWaysNamesItsFlag(t *testing.T) {
	expectTable(t, "id,v\na,5\nb,\"1,234\"", Options{}, `3!! in the column "v", "1,234" may be 1234 or 1.234; say which with --decimal point or --decimal comma`)
	expectTable(t, "id;v\na;1.234", Options{}, "2!! …--decimal")
	expectTable(t, "id,v\na,1.234", Options{}, `2 {"id":"a","v":1.234}`)
	expectTable(t, "id\tv\na\t1.234", Options{}, "2? …--decimal comma", `2 {"id":"a","v":1.234}`)
	expectTable(t, "id;v;w\na;1.234;0,5", Options{}, "2? …1234", "2? …0.5", `2 {"id":"a","v":1234,"w":0.5}`)
	expectTable(t, "id,v\na,01/02/2024", Options{}, "2!! …may be 2024-02-01 or 2024-01-02…--date-order")
	expectTable(t, "id,v\na,01/02/2024", Options{DateOrder: "dmy"}, `2 {"id":"a","v":"2024-02-01"}`)
	expectTable(t, "id;a,b\n1;2,3", Options{}, "1!! …--separator ';'")
	expectTable(t, "id;a,b\n1;x,y", Options{Separator: ';'}, `2 {"id":"1","a,b":"x,y"}`)
	expectTable(t, "1,Emma\n2,Dune", Options{}, "1!! …looks like data…--columns")
	expectTable(t, "1,Emma\n2,Dune", Options{Columns: []string{"id", "t"}}, `1 {"id":"1","t":"Emma"}`, `2 {"id":"2","t":"Dune"}`)
	expectTable(t, "Ann,Paris\nBob,Oslo", Options{MakeIDs: true}, `1? the columns are named "Ann, Paris"…--columns`, "2 {…")
	expectTable(t, "name,city\nAnn,Paris\nBob,Oslo,Norway", Options{}, "3!! …--header-line 1 or --header-line 3")
	expectTable(t, "Books, by Ann\n\nname,city\nAnn,Paris", Options{}, "1!! …a title…--header-line 1 or --header-line 3")
	expectTable(t, "name,city\n\nAnn,Paris\n\nBob,Oslo", Options{MakeIDs: true}, "1? the columns are named…", "3 {…", "5 {…")
	expectTable(t, "sep=;\nBooks\nid;a,b\n1;x,y", Options{HeaderLine: 3}, `4 {"id":"1","a,b":"x,y"}`)
	expectTable(t, "x,y\nid,7\na,8", Options{HeaderLine: 2}, `3 {"id":"a","7":8}`)
	expectTable(t, "id,v\n", Options{HeaderLine: 3}, "3!! …no header on it")
	expectTable(t, "id,v\na,1", Options{Types: map[string]string{"v": "text"}, Fields: fields("v", "integer")}, "1!! …cannot change")
	expectTable(t, "id,v\na,1", Options{Types: map[string]string{"w": "text"}}, "1? …no such column", `2 {"id":"a","v":1}`)
	expectTable(t, "id,caf\xe9\n1,a", Options{}, "1!! …--encoding windows-1252")
	expectTable(t, "id,date\na,45322", Options{}, "2? …count of days", `2 {"id":"a","date":45322}`)
	expectTable(t, "id,v\n", Options{}, "1? there is no sound row under this header")
	expectTable(t, `{"id":1,"on":"31.01.2024","n":"2.5","m":"n/a"}`, Options{},
		`1? the field "on" will be text…`, `1? the field "n" will be text…`, `1? the field "m" will be text…write null`, "1 {…")
	expectTable(t, `{"id":1,"a":9007199254740993,"b":9007199254740993.0,"c":12345678901234567890}`, Options{},
		`1? the field "b" will be a float…`, `1? the field "c" will be a float…`, "1 {…")
}

func TestTheHeaderIsFoundAmongOtherRows(t *testing.T) {
	const body = "a,1,2\nb,3,4\n"
	for _, above := range []string{"Books\n", "Books, May\n\n", "Books,,\n,,\n", "# a; b; c; d\n", "From:,Ann\nOn:,2024-01-31\n\n", "Key,Sizes,\n", "A,B,C\n"} {
		at := strings.Count(above, "\n") + 1
		expectTable(t, above+"id,x,y\n"+body, Options{}, fmt.Sprintf("1? line %d is taken for the header…", at), `…{"id":"a","x":1,"y":2}`, `…{"id":"b","x":3,"y":4}`)
	}
	expectTable(t, "Books, May\nid;x\na;1,5\nb;2,5", Options{Decimal: "comma"}, "1? line 2…", `3 {"id":"a","x":1.5}`, `4 {"id":"b","x":2.5}`)
	expectTable(t, "Books\nname;note\na;\nb;", Options{MakeIDs: true}, "1? line 2…", `3 …"name":"a"}`, `4 …"name":"b"}`)
	expectTable(t, "Made:,2024-01-31\n\nid,x\na,1\n", Options{}, "1? line 3…", `4 {"id":"a","x":1}`)
	expectTable(t, "id,x,y\n,kg,m\n"+body, Options{}, "2! …row of units", `3 {"id":"a","x":1,"y":2}`, "4 {…")
	expectTable(t, "id,x,y\n"+body+"Total,4,6", Options{}, "4? …totals", "2 {…", "3 {…", `4 {"id":"Total","x":4,"y":6}`)
	expectTable(t, "id,x,y\n"+body+"\ufeffid,x,y\nc,5,6", Options{}, "2 {…", "3 {…", `5 {"id":"c","x":5,"y":6}`)
	expectTable(t, "land,2020,2021\n"+body, Options{IDField: "Land"}, `2 {"id":"a","land":"a","2020":1,"2021":2}`, "3 {…")
	expectTable(t, ",id,x,x,x_2\n0,a,1,2,3", Options{}, "1? column 1…", "1? column 4…", `2 {"id":"a","column_1":0,"x":1,"x_3":2,"x_2":3}`)
	expectTable(t, "ID,In Stock\na,true", Options{Fields: fields("in_stock", "boolean")}, `1? …"In Stock" as "in_stock"`, `2 {"id":"a","in_stock":true}`)
	expectTable(t, "id\na\nb;c\nd\ne", Options{}, `2 {"id":"a"}`, `3 {"id":"b;c"}`, "4 {…", "5 {…")
	expectTable(t, "id,isbn\n1,007", Options{IDField: "isbn"}, `2 {"id":"007","original_id":1,"isbn":"007"}`)
	expectTable(t, "id,x\n1,2", Options{IDField: "isbn"}, `1!! there is no column "isbn" to take the ids from, only id, x`)
	expectTable(t, "id,x\n1.0,a\n2.0,b", Options{}, "2? …is read as 1", `2 {"id":"1","x":"a"}`, `3 {"id":"2","x":"b"}`)
	expectTable(t, "id,x\n1,a\n1,b", Options{}, "2 {…", "3 {…", `3? the id "1" has come before…`)
}

func TestABadRowLosesNothingElse(t *testing.T) {
	for row, fault := range map[string]string{
		`2,"open,6`:     "a quote on this line is not closed",
		`2,"a "b" c",6`: "text follows the quote…",
		"2,a,b,6":       "the row has 4 cells, and the header has 3…",
		"2,a":           "…--pad-rows",
		",a,6":          "…has no id",
		"2,caf\xe9,6":   "the byte 0xE9…",
		"2," + strings.Repeat("x", client.MaxDocumentBytes) + ",6": errTooLarge.Error(),
		"2,a,many": `in the column "n", "many" is not a number (the collection has the field with that type)`,
	} {
		expectTable(t, "id,t,n\n1,\"x\r\ny\",5\n"+row+"\n3,z,7\n4,\"q\",8\n", Options{Fields: fields("n", "integer")},
			`2 {"id":"1","t":"x\ny","n":5}`, "4! "+fault, `5 {"id":"3","t":"z","n":7}`, `6 {"id":"4","t":"q","n":8}`)
	}
	expectTable(t, "id,t,u\n1,\"a,b\n2,c,5\"\n", Options{}, "3? …read as text", "2! a quote…", `3 {"id":"2","t":"c","u":"5\""}`)
	expectTable(t, "id,t,\n1,a,b,\n2,c,\n", Options{}, "2! the row has 3 cells…", `3 {"id":"2","t":"c"}`)
	expectTable(t, "id,t,u\n1,a\n", Options{PadRows: true}, `2 {"id":"1","t":"a"}`)
	expectTable(t, "id\tt\n1\t\"a\n2\t5\"\n3\t\"b\" c", Options{},
		"2? …--format csv", `2 {"id":"1","t":"\"a"}`, `3 {"id":"2","t":"5\""}`, `4 {"id":"3","t":"\"b\" c"}`)
	expectTable(t, "id\tt\n1\t\"a\n2\t5\"", Options{Format: csvFormat}, `2 {"id":"1","t":"a\n2\t5"}`)
	whole := gzipped("id,t\n1,a\n2,b")
	expectTable(t, whole[:len(whole)-4], Options{}, `2 {"id":"1","t":"a"}`, "3!! the compressed file is cut short")
}

func TestTheLinesOfALongCellAreNotTakenForRows(t *testing.T) {
	const paragraph = "Call me Ishmael, he said, and went down, as ever, to the harbour to look for a ship that would have him.\n"
	for _, size := range []struct{ rows, paragraphs int }{
		{3, 5},
		{12, sampleBytes / 10 / len(paragraph)},
		{1, 2 * sampleBytes / len(paragraph)},
	} {
		text := strings.TrimSpace(strings.Repeat(paragraph, size.paragraphs))
		for _, separator := range []string{",", ";", "\t"} {
			file := "title" + separator + "text\n" + strings.Repeat("Whale"+separator+`"`+text+"\"\n", size.rows)
			want := []string{`1? the columns are named "title, text"…`}
			for row := range size.rows {
				want = append(want, fmt.Sprintf(`%d {"id":…"title":"Whale","text":%q}`, 2+row*size.paragraphs, text))
			}
			if got := read("-", strings.NewReader(file), Options{MakeIDs: true}); !slices.EqualFunc(got, want, resembles) {
				t.Errorf("%+v with %q: %d results, the first %.150q", size, separator, len(got), got[0])
			}
		}
	}
}

func TestAQuoteThatIsLeftOpenPastTheSampleCostsOnlyItsRow(t *testing.T) {
	const rows = sampleBytes / 500
	got := read("-", strings.NewReader("Books\nname;n\n\"open;1\n"+strings.Repeat(strings.Repeat("x", 1000)+";2\n", rows)), Options{MakeIDs: true})
	if len(got) != 2+rows || !resembles(got[0], "1? line 2 is taken for the header…") || got[1] != "3! "+errOpenQuote.Error() {
		t.Errorf("%d results, which start with %.150q", len(got), got[:min(len(got), 2)])
	}
}
