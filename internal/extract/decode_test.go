package extract

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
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

func TestUTF16IsFoundInAnyScriptWithNoMark(t *testing.T) {
	for _, e := range []Encoding{utf16LE, utf16BE} {
		for _, name := range []string{"имя", "一上", "名字"} {
			expectTable(t, encode(t, e, name+",id\r\n上海,1\r\n"), Options{}, `2 {"id":"1","`+name+`":"上海"}`)
		}
	}
}
