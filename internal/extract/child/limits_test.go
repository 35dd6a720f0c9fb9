package child

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/colonnade-search/colonnade/internal/extract/charset"
	"github.com/colonnade-search/colonnade/internal/filter"
)

func checkLimits(t *testing.T, got filter.Result) {
	t.Helper()
	if spelled, _ := json.Marshal(got.Text); len(got.Text) > filter.MaxText || len(spelled) > filter.MaxTextJSON || !utf8.ValidString(got.Text) {
		t.Errorf("the text has %d bytes, %d in JSON: %.60q", len(got.Text), len(spelled), got.Text)
	}
	for _, value := range append([]string{got.ContentType, got.Title, got.Abstract, got.Omitted}, got.Authors...) {
		if len(value) > filter.MaxValue || !utf8.ValidString(value) || strings.ContainsAny(value, "\n\x00\x1b") {
			t.Errorf("a value of %d bytes: %.60q", len(value), value)
		}
	}
}

// expectEnd checks how a file's text ends, and why some of it is left out. With no reason, nothing may be.
func expectEnd(t *testing.T, name, content, end, omitted string) {
	t.Helper()
	got := read(t, name, content)
	if checkLimits(t, got); !strings.HasSuffix(got.Text, end) || !strings.Contains(got.Omitted, omitted) || omitted == "" && got.Omitted != "" {
		t.Errorf("%s of %d bytes ends in %q, less %q; want %q, less %q", name, len(content), got.Text[max(len(got.Text)-40, 0):], got.Omitted, end, omitted)
	}
}

func TestTextIsCutAtItsLimits(t *testing.T) {
	words := strings.Repeat("x ", filter.MaxText/2-2) + "яab"
	expectEnd(t, "a.txt", words, "яab", "")
	expectEnd(t, "a.txt", words+"c", "яab", "more text than the limit of 4 MiB")
	escaped := strings.Repeat("&", filter.MaxTextJSON/len(`\u0026`)-1) + "\nab"
	expectEnd(t, "a.txt", escaped, "ab", "")
	expectEnd(t, "a.txt", escaped+"c", "ab", "12 MiB as JSON")
}

func TestPropertiesAreCutAtTheirLimits(t *testing.T) {
	longest := strings.Repeat("x", filter.MaxValue)
	var page strings.Builder
	for i := range filter.MaxAuthors + 1 {
		fmt.Fprintf(&page, `<meta name=author content="%d%s">`, i, longest)
	}
	// An accent counts as it is stored once it is split from its letter.
	got := read(t, "a.html", page.String()+"<meta name=description content="+longest+"y><title>"+strings.Repeat("é", filter.MaxValue))
	if checkLimits(t, got); len(got.Authors) != filter.MaxAuthors || got.Abstract != longest || got.Title != strings.Repeat("é", filter.MaxValue/3) || got.Omitted != "" {
		t.Errorf("%d authors, an abstract of %d bytes, a title of %d, less %q", len(got.Authors), len(got.Abstract), len(got.Title), got.Omitted)
	}
}

func TestOnlyTheStartOfAFileTellsItsFormatAndEncoding(t *testing.T) {
	const tag, harbour = "<html>", "\xea\xee\xf0\xe0\xe1\xeb\xfc \xe2 \xe3\xe0\xe2\xe0\xed\xe8"
	expectEnd(t, "a", strings.Repeat(" ", charset.HeadBytes-len(tag))+tag+"<b>x</b>", "x", "")
	expectEnd(t, "a", strings.Repeat(" ", charset.HeadBytes-len(tag)+1)+tag+"<b>x</b>", "</b>", "")
	expectEnd(t, "a", strings.Repeat(" ", 8<<20-len(harbour))+harbour, "корабль в гавани", "")
	expectEnd(t, "a", strings.Repeat(" ", 8<<20)+harbour, "êîðàáëü â ãàâàíè", "")
}

func TestMarkdownIsParsedUpToItsLimits(t *testing.T) {
	const last = "\n\n*end*\n"
	filler := strings.Repeat("x", 1<<20-len(last))
	expectEnd(t, "a.md", filler+last, "\nend", "")
	expectEnd(t, "a.md", filler+"x"+last, "\n*end*", "")
	const matter = "\ntitle: Tides\n\nx: "
	for size, title := range map[int]string{64 << 10: "Tides", 64<<10 + 1: "High"} {
		if got := read(t, "a.md", "---"+matter+strings.Repeat("x", size-len(matter)-1)+"\n\n---\n# High"); got.Title != title {
			t.Errorf("front matter of %d bytes gives the title %.40q", size, got.Title)
		}
	}
}

func TestXMLIsReadUpToItsLimits(t *testing.T) {
	nested := func(levels int) string {
		return strings.Repeat("<x>", levels) + "deep" + strings.Repeat("</x>", levels)
	}
	expectEnd(t, "a.xml", nested(1000), "deep", "")
	expectBad(t, "a.xml", nested(1001), "nested deeper than the limit of 1000 levels")
	entity := func(size int) string {
		return `<!DOCTYPE r [<!ENTITY e "` + strings.Repeat("x", size) + `">]><r>&e;</r>`
	}
	expectEnd(t, "a.xml", entity(256), strings.Repeat("x", 256), "")
	expectEnd(t, "a.xml", entity(257), "&e;", "")
}

func TestAnOfficeFileIsReadUpToItsLimits(t *testing.T) {
	const start, end = "<document>", "<p><t>end</t></p></document>"
	blank := strings.Repeat(" ", 16<<20-len(start+end))
	expectEnd(t, "a.docx", openXML(t, start+blank+end), "end", "")
	expectBad(t, "a.docx", openXML(t, start+blank+" "+end), `its part "d/Main.xml" unpacks to more than the limit of 400 times its size`)

	// Each string also counts 8 bytes. Numbers do not pack as well as a bomb.
	var shared []byte
	for i := range int64(16<<20/4096 + 2) {
		shared = fmt.Appendf(shared, "<si><t>%4088d</t></si>", i*i*i)
	}
	book := func(cell int) string {
		return openXML(t, `<workbook xmlns:r="r"><sheet r:id="s.xml"/></workbook>`, "d/_rels/main.xml.rels", links("worksheet", "s.xml", "sharedStrings", "t.xml"),
			"d/s.xml", fmt.Sprintf(`<row><c t="s"><v>4095</v></c><c t="s"><v>%d</v></c></row>`, cell), "d/t.xml", "<sst>"+string(shared)+"</sst>")
	}
	expectEnd(t, "a.xlsx", book(4097), fmt.Sprint(4095*4095*4095), "the limit of 16 MiB of shared strings")
}

func TestAPDFPastItsLimitIsBad(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "a.pdf"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	if _, err := file.WriteString(pdfOf("", "")); err != nil || file.Truncate(2<<30) != nil {
		t.Fatal("cannot make a sparse file:", err)
	}
	if _, err := shared.Filter(t.Context(), file, "a.pdf"); !filter.IsBad(err) || !strings.Contains(err.Error(), "limit of 2 GiB") {
		t.Errorf("got %v", err)
	}
}

func TestAMessageIsReadUpToItsLimits(t *testing.T) {
	header := func(size int) string { return "Subject: " + strings.Repeat("x", size-len("Subject: \n")) + "\n\nbody" }
	expectEnd(t, "a.eml", header(1<<20), "body", "")
	expectBad(t, "a.eml", header(1<<20+1), "its header is longer than the limit of 1 MiB")

	multiparts := func(levels int) string {
		text := "\nbody"
		for i := range levels {
			text = fmt.Sprintf("Content-Type: multipart/mixed; boundary=b%dx\n\n--b%[1]dx\n%s\n--b%[1]dx--\n", i, text)
		}
		return text
	}
	forwards := func(levels int) string {
		return strings.Repeat("Content-Type: message/rfc822\n\n", levels) + "Subject: s\n\nbody"
	}
	for _, nested := range []func(int) string{multiparts, forwards} {
		expectEnd(t, "a.eml", nested(32), "body", "")
		expectBad(t, "a.eml", nested(33), "nested deeper than the limit of 32 levels")
	}

	parts := append(slices.Repeat([]string{"\n"}, 999), "\nlast")
	expectEnd(t, "a.eml", mixed(parts...), "last", "")
	expectEnd(t, "a.eml", mixed(append(parts, "\nmore")...), "last", "more MIME parts than the limit of 1000")

	attached := mixed("\nbody")
	for range 3 {
		attached = mixed(attachment("a.eml", attached))
	}
	expectEnd(t, "a.eml", attached, "body", "")
	expectEnd(t, "a.eml", mixed(attachment("a.eml", attached)), "a.eml", "attached more than 3 levels deep")
}

func TestALargePartOfAMessageCostsOnlyItself(t *testing.T) {
	const limit, from = 32 << 20, "From a Mon Jan  1 00:00:00 2001\n"
	zeros := strings.Repeat("\x00", limit)
	part := "Content-Type: application/octet-stream; name=a.bin\n\n" + zeros
	expectEnd(t, "a.eml", mixed(part, "\nlast"), "last", "")
	expectEnd(t, "a.eml", mixed(part+"\x00", "\nlast"), "last", `its attachment "a.bin" is larger than the limit of 32 MiB`)
	expectEnd(t, "a.mbox", from+part+"\n\n"+from+"Subject: s\n\nlast", "last", "its message 1 is larger than the limit of 32 MiB")
}
