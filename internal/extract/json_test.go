package extract

import (
	"errors"
	"io"
	"testing"
)

func TestABadDocumentLosesNothingElse(t *testing.T) {
	const unclosed = "! the object that starts here is not closed"
	for name, tc := range map[string]struct {
		file string
		want []string
	}{
		"title":               {"[Export of May]\n```json\n" + a + "\n```", []string{"1! " + notAnObject, "2! " + notAnObject, "3 " + a, "4! " + notAnObject}},
		"first line cut":      {`{"id":` + "\n" + a, []string{"1! not valid JSON: unexpected EOF within \"/id\" after offset 6", "2 " + a}},
		"first line a brace":  {"{\n" + a, []string{"1! not valid JSON: unexpected EOF after offset 1", "2 " + a}},
		"side by side":        {a + " " + b + a + "\n" + b, []string{"1 " + a, "1 " + b, "1 " + a, "2 " + b}},
		"joined with no end":  {a + "\n" + b + a + "\n" + b, []string{"1 " + a, "2 " + b, "2 " + a, "3 " + b}},
		"first line an array": {"[1,2]\n" + a, []string{"1! " + notAnObject, "2 " + a}},
		"later line cut":      {a + "\n{\n\"id\"\n" + b, []string{"1 " + a, "2! invalid", "3! " + notAnObject, "4 " + b}},
		"CR inside a line":    {a + "\n{\"id\":\r1}\n" + b, []string{"1 " + a, `2 {"id":1}`, "3 " + b}},
		"other elements":      {"[" + a + ",\n7,\"x,y\",\n[1,{}]," + b + "]", []string{"1 " + a, "2! " + notAnObject, "2! " + notAnObject, "3! " + notAnObject, "3 " + b}},
		"lost brace":          {"[{\"id\": 1,\n" + a + ",\n{\"id\": 2]", []string{"1" + unclosed, "2 " + a, "3" + unclosed}},
		"lost quote":          {"[" + a + ",{\n\"id\": \"x\n}\n" + a + "]", []string{"1 " + a, "1! invalid", "4 " + a}},
		"nested":              {"[{\"id\":[{\"a\":{}},{}]}]", []string{`1 {"id":[{"a":{}},{}]}`}},
		"array cut short":     {"\n[" + a + ",\n{\"id", []string{"2 " + a, "3" + unclosed, "2!! the array that starts here is not closed, so the file may be cut short"}},
		"empty":               {"\ufeff \r\n", []string{"1? " + noDocuments}},
		"empty array":         {"[ ]", []string{"1? " + noDocuments}},
	} {
		expect(t, name, tc.file, Options{}, tc.want...)
	}
}

func TestADocumentComesOutBeforeTheNextIsWritten(t *testing.T) {
	for _, start := range []string{a + "\n", a + "\r\n", "[" + a, "{\n" + a[1:], a + a} {
		r, w := io.Pipe()
		go func() { _, _ = io.WriteString(w, start) }()
		stop := errors.New("enough")
		if err := NewReader(Options{}).Read("-", r, func(Document) error { return stop }); !errors.Is(err, stop) {
			t.Errorf("%q: %v", start, err)
		}
		_ = w.Close()
	}
}

func TestAListInAWrappingIsNotTakenForOneDocument(t *testing.T) {
	const wrapped = `{"data":[{"id":1},{"id":2}]}`
	expectTable(t, wrapped, Options{}, `1!! …around the list "data"`)
	expectTable(t, wrapped, Options{MakeIDs: true}, `1 {"id":…"data":[`)
	expectTable(t, wrapped+"\n"+wrapped, Options{}, "1? …ids are made", `1 {"id":…`, `2 {"id":…-2"`)
}
