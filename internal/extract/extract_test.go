package extract

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/google/go-cmp/cmp"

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
