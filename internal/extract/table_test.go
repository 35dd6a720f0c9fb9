package extract

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"

	"github.com/colonnade-search/colonnade/client"
)

// expectTable is expect for a file named .csv. In what is wanted, "…" stands for any text.
func expectTable(t *testing.T, file string, opts Options, want ...string) {
	t.Helper()
	if got := read("t.csv", strings.NewReader(file), opts); !slices.EqualFunc(got, want, resembles) {
		t.Errorf("%.200q (-want +got):\n%s", file, cmp.Diff(want, got))
	}
}

func resembles(got, want string) bool {
	parts := strings.Split(want, "…")
	rest, ok := strings.CutPrefix(got, parts[0])
	for _, part := range parts[1:] {
		if ok {
			_, rest, ok = strings.Cut(rest, part)
		}
	}
	return ok && (rest == "" || len(parts) > 1)
}

func fields(name, kind string) func() (map[string]string, error) {
	return func() (map[string]string, error) { return map[string]string{name: kind}, nil }
}

func TestAColumnGetsTheTypeThatKeepsAllItsValues(t *testing.T) {
	for _, tc := range []struct {
		cells, want, warning string
		opts                 Options
	}{
		{cells: "1|2|2.5|-3e2", want: "1|2|2.5|-3e2"},
		{cells: "12|13|A7", want: `"12"|"13"|"A7"`, warning: `4? …read as text…"A7"…--type`},
		{cells: "A7|12|13", want: `"A7"|"12"|"13"`, warning: `2? …read as text`},
		{cells: "12|007|0", want: `"12"|"007"|"0"`},
		{cells: `="007"|12`, want: `"007"|"12"`},
		{cells: "+4930123|12", want: `"+4930123"|"12"`},
		{cells: "9007199254740993|1", want: "9007199254740993|1"},
		{cells: "1.0|9007199254740993.00", want: "1|9007199254740993", warning: `2? …"1.0" is read as 1`},
		{cells: "9007199254740993|0.5", want: `"9007199254740993"|"0.5"`},
		{cells: "1|12345678901234567890", want: `"1"|"12345678901234567890"`},
		{cells: "1|1e999", want: `"1"|"1e999"`, warning: "3? …read as text"},
		{cells: "TRUE|false", want: "true|false"},
		{cells: "1|n/a||#DIV/0!", want: "1|||", warning: `3? …"n/a"…no value`},
		{cells: "NA|EU", want: `"NA"|"EU"`},
		{cells: "12,5|1.234,75|1,234", want: "12.5|1234.75|1.234", warning: `2? …"12,5" is read as 12.5`},
		{cells: "1,234|1,234.5", want: "1234|1234.5", warning: `2? …"1,234" is read as 1234`},
		{cells: "1\u00a0234,5|−３", want: "1234.5|-3", warning: "2? …is read as 1234.5"},
		{cells: "0.125|1.234", want: "0.125|1.234"},
		{cells: "1.234|5", want: "1234|5", opts: Options{Decimal: "comma"}},
		{cells: "1,234|5", want: "1234|5", opts: Options{Decimal: "point"}},
		{cells: "192.168.100.200", want: `"192.168.100.200"`, warning: "2? …read as text"},
		{cells: "$5|$6", want: `"$5"|"$6"`, warning: "2? …will sort as text"},
		{cells: "(3)|4", want: `"(3)"|"4"`, warning: "2? …read as text"},
		{cells: "(3)|4-|007", want: "-3|-4|7", opts: Options{Types: map[string]string{"V": "integer"}}},
		{cells: "2024-01-31|2024-01-31 09:30:00+01:00", want: `"2024-01-31"|"2024-01-31 09:30:00+01:00"`},
		{cells: "01/02/2024|31/01/2024", want: `"2024-02-01"|"2024-01-31"`, warning: "2? …is read as 2024-02-01"},
		{cells: "1/2/2024 12:05 AM|1/31/2024 1:05:09 pm", want: `"2024-01-02T00:05:00"|"2024-01-31T13:05:09"`, warning: "2? …is read as"},
		{cells: "01.02.2024|2024/2/1|1 Feb 2024|February 1st, 2024", want: strings.Repeat(`|"2024-02-01"`, 4)[1:], warning: "2? …is read as"},
		{cells: "Wed, 31 Jan 2024 09:30:00 GMT|2024-01-31T09:30+0530", want: `"2024-01-31T09:30:00Z"|"2024-01-31T09:30:00+05:30"`, warning: "2? …is read as"},
		{cells: "1/2/24", want: `"1/2/24"`, warning: "2? …--date-order"},
		{cells: "1/2/24", want: `"2024-01-02"`, opts: Options{DateOrder: "mdy"}},
		{cells: "31/01/2024|01/31/2024", want: `"31/01/2024"|"01/31/2024"`, warning: "3? …read as text"},
		{cells: "1.2.10|3.4.11", want: `"1.2.10"|"3.4.11"`},
		{cells: "12,50|13", want: `"12,50"|"13"`, opts: Options{Fields: fields("v", "keyword")}},
		{cells: "yes|0", want: "true|false", opts: Options{Fields: fields("v", "boolean")}},
		{cells: "007|2.5", want: `"007"|2.5`, opts: Options{Fields: fields("v", "integer")}},
	} {
		file, values := "id;v\n", strings.Split(tc.want, "|")
		var want []string
		if tc.warning != "" {
			want = append(want, tc.warning)
		}
		for i, cell := range strings.Split(tc.cells, "|") {
			file += fmt.Sprintf("r%d;%s\n", i, cell)
			want = append(want, strings.Replace(fmt.Sprintf(`%d {"id":"r%d","v":%s}`, i+2, i, values[i]), `,"v":}`, "}", 1))
		}
		expectTable(t, file, tc.opts, want...)
	}
}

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
	expectTable(t, "ID,In Stock\na,true", Options{Fields: fields("in_stock", "boolean")}, `2 {"id":"a","in_stock":true}`)
	expectTable(t, "id\na\nb;c\nd\ne", Options{}, `2 {"id":"a"}`, `3 {"id":"b;c"}`, "4 {…", "5 {…")
	expectTable(t, "id,isbn\n1,007", Options{IDField: "isbn"}, `2 {"id":"007","original_id":1,"isbn":"007"}`)
	expectTable(t, "id,x\n1,2", Options{IDField: "isbn"}, `1!! there is no column "isbn" to take the ids from, only id, x`)
	expectTable(t, "id,x\n1.0,a\n2.0,b", Options{}, "2? …is read as 1", `2 {"id":"1","x":"a"}`, `3 {"id":"2","x":"b"}`)
	expectTable(t, "id,x\n1,a\n1,b", Options{}, "2 {…", "3 {…", `3? the id "1" has come before…`)
}

func TestABadRowLosesNothingElse(t *testing.T) {
	for row, fault := range map[string]string{
		`2,"open,6`:      "a quote on this line is not closed",
		`2,"a "b" c",6`:  "text follows the quote…",
		"2,a,b,6":        "the row has 4 cells, and the header has 3…",
		"2,a":            "…--pad-rows",
		",a,6":           "…has no id",
		"2,caf\xe9,6":    "the byte 0xE9…",
		"2,a,many":       `in the column "n", "many" is not a number (the collection has the field with that type)`,
		"2,a,6" + commas: "the row has more than 16384 cells",
		"2," + strings.Repeat("x", client.MaxDocumentBytes) + ",6": errTooLarge.Error(),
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

var commas = strings.Repeat(",", maxCells)

// documents reads the files as one feed.
func documents(t interface{ Fatal(...any) }, opts Options, files ...string) (got []string) {
	r := NewReader(opts)
	for i, file := range files {
		r.Survey(fmt.Sprint(i, ".csv"), strings.NewReader(file))
	}
	for i, file := range files {
		err := r.Read(fmt.Sprint(i, ".csv"), strings.NewReader(file), func(doc Document) error {
			got = append(got, string(doc.JSON)+doc.Fault)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return got
}

func TestTheFilesOfAFeedShareTheirColumns(t *testing.T) {
	var declared []client.Field
	opts := Options{Declare: func(fields []client.Field) error { declared = fields; return nil }}
	got := documents(t, opts, "id,code,on\n1,12,2024-01-31", "id;CODE;on\n2;A7;soon")
	if diff := cmp.Diff([]string{`{"id":"1","code":"12","on":"2024-01-31"}`, `{"id":"2","code":"A7","on":"soon"}`}, got); diff != "" {
		t.Error(diff)
	}
	if !slices.Equal(declared, []client.Field{{Name: "on", Type: "text"}}) {
		t.Errorf("declared %v", declared)
	}
	got = documents(t, Options{}, "id,n\n1,9007199254740993", "id,n\n2,0.5")
	if diff := cmp.Diff([]string{`{"id":"1","n":"9007199254740993"}`, `{"id":"2","n":"0.5"}`}, got); diff != "" {
		t.Error(diff)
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
	var made madeIDs
	seen := map[string]bool{}
	for n := range countedDocuments + 10 {
		seen[string(made.next([32]byte{0, byte(n), byte(n >> 8)}))] = true
	}
	if len(seen) != countedDocuments+10 {
		t.Errorf("there are %d ids", len(seen))
	}
}

func TestAListInAWrappingIsNotTakenForOneDocument(t *testing.T) {
	const wrapped = `{"data":[{"id":1},{"id":2}]}`
	expectTable(t, wrapped, Options{}, `1!! …around the list "data"`)
	expectTable(t, wrapped, Options{MakeIDs: true}, `1 {"id":…"data":[`)
	expectTable(t, wrapped+"\n"+wrapped, Options{}, "1? …ids are made", `1 {"id":…`, `2 {"id":…-2"`)
}

func TestALongStreamIsSurveyedWholeIfThereIsRoom(t *testing.T) {
	const rows = 3000
	file := "id,n,t\n" + strings.Repeat("1,12,"+strings.Repeat("x", 2*spoolMemoryBytes/rows)+"\n", rows) + "2,A7,y"
	for dir, last := range map[string]string{t.TempDir(): `…"n":"A7"`, filepath.Join(t.TempDir(), "missing"): "…the start of the stream set that type"} {
		t.Setenv("TMPDIR", dir)
		synctest.Test(t, func(t *testing.T) {
			got := slices.DeleteFunc(read("-", strings.NewReader(file), Options{}), func(line string) bool { return strings.Contains(line, "? ") })
			if len(got) != rows+1 || !resembles(got[rows], last) {
				t.Errorf("of %d rows the last is %.200s", len(got), got[len(got)-1])
			}
		})
	}
}

func TestRowsOfASlowStreamComeOutWhileItIsOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		got := make(chan string)
		go func() {
			defer close(got)
			err := NewReader(Options{}).Read("-", r, func(doc Document) error {
				got <- string(doc.JSON) + doc.Fault
				return nil
			})
			if err != nil && !errors.Is(err, io.EOF) {
				t.Error(err)
			}
		}()
		for _, step := range [][2]string{
			{"id,n,later\na,1,\nb,2", `{"id":"a","n":1}`},
			{".5,7\n", `{"id":"b","n":2.5,"later":7}`},
			{"c,\"1,234\",\n", "…--decimal"},
		} {
			_, _ = io.WriteString(w, step[0])
			if doc := <-got; !resembles(doc, step[1]) {
				t.Errorf("after %q came %s", step[0], doc)
			}
		}
		_ = w.Close()
		if doc, more := <-got; more {
			t.Errorf("then came %s", doc)
		}
	})
}
