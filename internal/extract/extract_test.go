package extract

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/colonnade-search/colonnade/client"
)

// read gives "LINE JSON" for a document, "LINE! FAULT" for a bad one, "LINE!! ERROR" for a bad file and "LINE? TEXT" for a warning.
func read(name string, r io.Reader, opts Options) []string {
	var got []string
	opts.Warn = func(at client.Origin, text string) { got = append(got, fmt.Sprintf("%d? %s", at.Line, text)) }
	err := NewReader(opts).Read(name, r, func(doc Document) error {
		var compact bytes.Buffer
		switch {
		case doc.Fault != "":
			got = append(got, fmt.Sprintf("%d! %s", doc.Line, doc.Fault))
		case json.Compact(&compact, doc.JSON) != nil:
			got = append(got, fmt.Sprintf("%d! invalid", doc.Line))
		default:
			got = append(got, fmt.Sprintf("%d %s", doc.Line, &compact))
		}
		return nil
	})
	if bad, ok := errors.AsType[*FileError](err); ok {
		got = append(got, fmt.Sprintf("%d!! %v", bad.Line, bad.Err))
	}
	return got
}

func expect(t *testing.T, name, file string, opts Options, want ...string) {
	t.Helper()
	for _, r := range []io.Reader{strings.NewReader(file), iotest.OneByteReader(strings.NewReader(file))} {
		if diff := cmp.Diff(want, read(name, r, opts)); diff != "" {
			t.Errorf("%s, through a %T (-want +got):\n%s", name, r, diff)
		}
	}
}

func encode(t *testing.T, e Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

const (
	a     = `{"id":"a","text":"café €5"}`
	b     = `{"ID":2,"text":"\"}{][\\"}`
	clean = a + "\n\n" + b + "\n"
)

func TestEveryWayToSaveAFileGivesTheSameDocuments(t *testing.T) {
	ends := func(end string) string { return strings.ReplaceAll(clean, "\n", end) }
	files := map[string]string{
		"clean":            clean,
		"BOM":              "\ufeff" + clean,
		"joined with BOMs": "\ufeff" + a + "\n\n\ufeff" + b + "\r\n\x1a",
		"CR LF":            ends("\r\n"),
		"CR CR LF":         ends("\r\r\n"),
		"CR":               ends("\r"),
		"CR, then CR LF":   a + "\r \r\n" + b,
		"no last end":      strings.TrimSpace(clean),
		"spaces":           "  " + a + " \t\n   \n\t" + b + "\n\n\n",
		"gzip":             gzipped(clean),
		"joined gzips":     gzipped(a+"\n\n") + gzipped(b),
		"gzip of UTF-16":   gzipped(encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), ends("\r\n"))),
		"array":            "[" + a + ",\n\n" + b + "]",
		"array, comma":     "[" + a + ",\n\n" + b + ",]\n",
		"two arrays":       "[" + a + "]\n[]\n[" + b + "]",
		"commas":           a + ",\n\n" + b + ",\n",
		"misnamed.csv":     clean,
		"spread":           "{\n" + a[1:] + "\n{\r\n" + b[1:],
	}
	for name, e := range map[string]Encoding{
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), "UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	} {
		files[name], files[name+" with BOM"] = encode(t, e, clean), encode(t, e, "\ufeff"+clean)
	}
	for name, file := range files {
		expect(t, name, file, Options{}, "1 "+a, "3 "+b)
	}
}

func TestACodePageIsNeverGuessed(t *testing.T) {
	file := encode(t, charmap.Windows1252, clean)
	const fault = "1! the byte 0xE9 is not UTF-8; save the file as UTF-8, or name its encoding, as in --encoding windows-1252"
	named := func(name string) Options {
		e, err := EncodingNamed(name)
		if err != nil {
			t.Fatal(err)
		}
		return Options{Encoding: e}
	}
	expect(t, "not named", file, Options{}, fault, "3 "+b)
	expect(t, "named wrongly", file, named("UTF-8"), fault, "3 "+b)
	expect(t, "named", file, named("CP1252"), "1 "+a, "3 "+b)
	expect(t, "a BOM wins", "\ufeff"+clean, named("cp932"), "1 "+a, "3 "+b)
	if _, err := EncodingNamed("klingon"); err == nil {
		t.Error("an unknown encoding was taken")
	}
}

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

func TestAnotherFormatGetsOneMessage(t *testing.T) {
	const supported = "; only JSON Lines, JSON, CSV and TSV, plain or gzipped, are supported"
	whole := gzipped(clean)
	expect(t, "prose.txt", "Call me Ishmael.\nSome years ago, never mind\nhow long.\n", Options{}, "1!! "+errNotTable.Error())
	expect(t, "table.json", "id,text\n1,a\n", Options{}, "1!! "+errNotJSON.Error())
	expect(t, "long table.jsonl", "\n"+strings.Repeat("1,a\n", 2*maxPrelude)+a, Options{}, "2!! "+errNotJSON.Error())
	expect(t, "PDF", "%PDF-1.7\n{\n", Options{}, "1!! this is a PDF file"+supported)
	expect(t, "gzipped ZIP", gzipped("PK\x03\x04"), Options{}, "1!! this is a ZIP archive or an office document"+supported)
	expect(t, "cut gzip", whole[:len(whole)-4], Options{}, "1 "+a, "3 "+b, "4!! the compressed file is cut short")
}

func TestTheSizeLimitIsExact(t *testing.T) {
	sized := func(n int) string { return `{"id":"` + strings.Repeat("x", n-len(`{"id":""}`)) + `"}` }
	largest, over := sized(client.MaxDocumentBytes), sized(client.MaxDocumentBytes+1)
	for name, file := range map[string]string{
		"lines": over + "\n" + largest + " \r\n" + a,
		"array": "[" + over + ",\n" + largest + ",\n" + a + "]",
	} {
		got := read(name, strings.NewReader(file), Options{})
		if len(got) != 3 || got[0] != "1! the document is larger than the limit of 16 MiB" || got[1] != "2 "+largest || got[2] != "3 "+a {
			t.Errorf("%s: got %.70q", name, got)
		}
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

func TestAnotherFieldCanGiveTheID(t *testing.T) {
	for document, want := range map[string]string{
		`{"n":1.50,"isbn":"007"}`:           `1 {"id":"007","n":1.50,"isbn":"007"}`,
		`{"ISBN":12345678901234567890}`:     `1 {"id":12345678901234567890,"ISBN":12345678901234567890}`,
		`{"ISBN":1,"isbn":2}`:               `1 {"id":2,"ISBN":1,"isbn":2}`,
		`{"isbn":1, "\u0069d" : "old"}`:     `1 {"id":1,"isbn":1,"original_id":"old"}`,
		`{"isbn":1,"id":1}`:                 `1 {"isbn":1,"id":1}`,
		`{"isbn":1,"id":2,"original_id":3}`: `1! the field "id" would be kept as "original_id", but the document has that field too`,
		`{"id":1,"x":{"isbn":1}}`:           `1! the document has no field "isbn" to take its id from`,
		`{"isbn":null}`:                     `1! the field "isbn" must hold a number or a string that is not empty, to serve as the id`,
	} {
		expect(t, document, document, Options{IDField: "isbn", Fields: fields("ISBN", keywordType)}, want)
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		clean, "[" + a + ",\r" + b + "]", "{\n\"id\":[{", gzipped(clean), "\xff\xfe{\x00", "\r\r", "[{}}]]\"", `{"text":`, `{"a":[{},{}]}`,
		"id,text\n1,\"a\nb\"\n2,\"c\n3,d", "sep=;\r\nTitle;;\r\n;;\r\na;a;\r\n1,5;31.01.2024;x\r\n", "text\tn\n\"\t(1)\n=\"0\"\t1 Jan 24 1:00 pm",
		"a|b\n|kg\n1e5|1'000\n2|-\nTotal|3",
	} {
		f.Add([]byte(seed), "", "")
		f.Add([]byte(seed), "text", csvFormat)
	}
	f.Fuzz(func(t *testing.T, file []byte, idField, format string) {
		line := 1
		opts := Options{IDField: idField, Format: format, PadRows: len(format) > 3}
		_ = NewReader(opts).Read("-", bytes.NewReader(file), func(doc Document) error {
			if doc.Line < line || (doc.Fault == "") != (len(doc.JSON) > 0) || !utf8.Valid(doc.JSON) {
				t.Fatalf("after line %d came %+v", line, doc)
			}
			if format == csvFormat && doc.Fault == "" && !jsontext.Value(doc.JSON).IsValid() {
				t.Fatalf("a row became %s", doc.JSON)
			}
			line = doc.Line
			return nil
		})
	})
}
