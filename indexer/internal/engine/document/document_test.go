package document

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func describe(t *testing.T, line string, fields mapping.Mapping) (string, error) {
	t.Helper()
	var parser Parser
	id, grown, err := parser.Check([]byte(line), fields)
	if err != nil {
		if len(grown.Fields) != len(fields.Fields) {
			t.Errorf("a refused document added fields: %v", grown.Fields)
		}
		return "", err
	}
	return describeValues(t, string(id), line, grown), nil
}

func describeValues(t *testing.T, id, line string, grown mapping.Mapping) string {
	t.Helper()
	parts := []string{id}
	values, err := new(Parser).Values([]byte(id), []byte(line), grown)
	if err != nil {
		t.Fatalf("%s passed the check, but has no values: %v", line, err)
	}
	for _, v := range values {
		value := any(v.Int)
		switch v.Type {
		case mapping.Text, mapping.Keyword:
			value = string(v.Text)
		case mapping.Float:
			value = v.Float
		}
		parts = append(parts, fmt.Sprintf("%s:%s=%v", v.Field, v.Type, value))
	}
	return strings.Join(parts, " ")
}

var known, _ = mapping.Mapping{}.With(
	mapping.Field{Name: "count", Type: mapping.Integer}, mapping.Field{Name: "title", Type: mapping.Text},
	mapping.Field{Name: "fixed", Type: mapping.Integer, Declared: true}, mapping.Field{Name: "when", Type: mapping.Date},
)

var goodLines = map[string]string{
	`{"id":"a"}`:                                  "a",
	`{"ID": 7 , "x":"y"}`:                         "7 x:text=y",
	`{"Id":"other","id":"a"}`:                     "a Id:text=other",
	`{"id":"\u00e9\n","t":"a\"b","u":"\t"}`:       "é\n t:text=a\"b u:text=\t",
	`{"id":"a","o":{"p":{"q":true},"id":1}}`:      "a o.p.q:boolean=1 o.id:integer=1",
	`{"id":"a","l":[{"n":1},{"n":2.5}],"z":null}`: "a l.n:float=1 l.n:float=2.5",
	`{"id":"a","d":"1970-01-02","e":[],"f":{}}`:   "a d:date=86400000000",
	`{"id":"a","title":12,"count":"34"}`:          "a title:text=12 count:integer=34",
	`{"id":"a","count":1.5}`:                      "a count:float=1.5",
	`{"id":"a","count":"","when":"","new":""}`:    "a",
	`{"id":"a","big":18446744073709551616}`:       "a big:float=1.8446744073709552e+19",
	`{"id":"a","":"b","\u0061":1}`:                "a _:text=b a:integer=1",
}

func TestADocumentBecomesTypedValues(t *testing.T) {
	for line, want := range goodLines {
		if got, err := describe(t, line, known); err != nil || got != want {
			t.Errorf("%s gave %q, %v; want %q", line, got, err, want)
		}
	}
}

func TestABadDocumentIsRefusedWithItsCause(t *testing.T) {
	var wide strings.Builder
	for i := range mapping.MaxFields {
		fmt.Fprintf(&wide, `"f%d":1,`, i)
	}
	for line, want := range map[string]string{
		`id,text`:                                "not a JSON object",
		`[{"id":"a"}]`:                           "not a JSON object",
		`{"id":"a",`:                             "one line",
		`{"id":"a" "b":1}`:                       "at byte 11",
		`{"id":"a"}{"id":"b"}`:                   "follows the document at byte 11",
		`{"id":"a","x":1,"x":2}`:                 `"x" appears twice`,
		"{\"id\":\"a\",\"x\":\"caf\xe9\"}":       "not UTF-8",
		`{"text":"a"}`:                           `no "id"`,
		`{"id":null}`:                            `no "id"`,
		`{"id":{"a":1}}`:                         `no "id"`,
		`{"id":["a"]}`:                           "string or a number",
		`{"id":true}`:                            "string or a number",
		`{"id":""}`:                              "must have 1 to 1024",
		`{"ID":"a","Id":"b"}`:                    "several ways",
		`{"id":"a","new":1,"count":"many"}`:      `field "count" has type integer`,
		`{"id":"a","fixed":1.5}`:                 `field "fixed" has type integer`,
		`{"id":"a","when":"01/02/2024"}`:         "such as 2024-01-31",
		`{"id":"a","x":1e999}`:                   "not a finite number",
		`{` + wide.String() + `"id":"a"}`:        "one more than the 1000",
		`{"` + strings.Repeat("k", 256) + `":1}`: "longer than 255",
		`{"id":"` + strings.Repeat("k", MaxIDBytes+1) + `"}`:        "must have 1 to 1024",
		`{"id":"a","x":` + strings.Repeat("[", 100_000):             "deeper than 32",
		`{"id":"a","x":[` + strings.Repeat("1,", MaxValues) + `1]}`: "more than 100000 values",
	} {
		if got, err := describe(t, line, known); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s gave %q, %v; want %q", line, got, err, want)
		}
	}
}

func TestASourceNeedNotHoldTheIDThatIsGivenBesideIt(t *testing.T) {
	for source, want := range map[string]string{
		`{}`:                  "7",
		`{"x":"y"}`:           "7 x:text=y",
		`{"id":7,"x":"y"}`:    "7 x:text=y",
		`{"id":"\u0037"}`:     "7",
		`{"ID":"7"}`:          "7",
		`{"ID":"8"}`:          "7 ID:text=8",
		`{"ID":"7","Id":"7"}`: "7 ID:text=7 Id:text=7",
		`{"id":{"part":1}}`:   "7 id.part:integer=1",
		`{"id":"8"}`:          `has the "id" "8", but is written under the id "7"`,
		`{"id":["7"]}`:        "string or a number",
		`{"count":"many"}`:    `field "count" has type integer`,
	} {
		grown, err := new(Parser).CheckSource([]byte("7"), []byte(source), known)
		if err != nil {
			if want[0] == '7' || !strings.Contains(err.Error(), want) {
				t.Errorf("%s gave %v; want %q", source, err, want)
			}
		} else if got := describeValues(t, "7", source, grown); got != want {
			t.Errorf("%s gave %q; want %q", source, got, want)
		}
	}
}

func TestCheckLimitsLooksAtNeitherIDNorTypes(t *testing.T) {
	var parser Parser
	if err := parser.CheckLimits([]byte(`{"id":true,"x":1e999}`)); err != nil {
		t.Error(err)
	}
	deep := strings.Repeat(`{"a":`, MaxDepth+1) + "1" + strings.Repeat("}", MaxDepth+1)
	if err := parser.CheckLimits([]byte(deep)); err == nil || !strings.Contains(err.Error(), "deeper than 32") {
		t.Errorf("a deep document gave %v", err)
	}
}

func FuzzOnlyValidJSONPassesAndAllThatPassesHasValues(f *testing.F) {
	for line := range goodLines {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		if _, err := describe(t, line, known); err == nil && !json.Valid([]byte(line)) {
			t.Errorf("%q passed", line)
		}
	})
}
