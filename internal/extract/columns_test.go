package extract

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/colonnade-search/colonnade/client"
)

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

func TestANameInAnotherSpellingIsToldOf(t *testing.T) {
	expectTable(t, `{"ID":1,"TITLE":"Emma","n":1}`+"\n"+`{"ID":2,"TITLE":"Dune"}`, Options{Fields: fields("title", textType)},
		"1 {…", `1? the field "TITLE" is kept apart from "title", which the collection has…`, "2 {…")
	expectTable(t, `{"id":1,"title":"Emma"}`, Options{Fields: fields("title", textType)}, "1 {…")

	var warnings []string
	opts := Options{Warn: func(_ client.Origin, text string) { warnings = append(warnings, text) }}
	documents(t, opts, "id,title\n1,Emma", "ID,TITLE\n2,Dune", `{"id":3,"Title":"Kim","year":1901}`, `{"id":4,"YEAR":1965}`)
	want := []string{`…"TITLE" as "title"`, `…"Title" is kept apart from "title", which another file has`, `…"YEAR" is kept apart from "year"`}
	if !slices.EqualFunc(warnings, want, resembles) {
		t.Errorf("the warnings are %q", warnings)
	}
}
