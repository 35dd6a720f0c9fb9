package child

import (
	"archive/zip"
	"io"
	"strings"
	"testing"
)

// zipOf takes names and contents in turn.
func zipOf(t testing.TB, parts ...string) string {
	t.Helper()
	var archive strings.Builder
	w := zip.NewWriter(&archive)
	for ; len(parts) > 0; parts = parts[2:] {
		part, err := w.Create(parts[0])
		if err == nil {
			_, err = io.WriteString(part, parts[1])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return archive.String()
}

// links takes kinds and targets in turn. A link's id is its target.
func links(pairs ...string) string {
	list := "<Relationships>"
	for ; len(pairs) > 0; pairs = pairs[2:] {
		list += `<Relationship Id="` + pairs[1] + `" Type="urn:any/` + pairs[0] + `" Target="` + pairs[1] + `"/>`
	}
	return list + "</Relationships>"
}

func openXML(t testing.TB, main string, parts ...string) string {
	return zipOf(t, append(parts, "_rels/.rels", links("officeDocument", "/d/Main.xml"), "d/main.xml", main)...)
}

func workbook(t testing.TB, properties, cells string) string {
	return openXML(t, `<workbook xmlns:r="r">`+properties+`<sheet r:id="s.xml"/></workbook>`,
		"d/_rels/main.xml.rels", links("worksheet", "s.xml", "styles", "f.xml", "sharedStrings", "t.xml"),
		"d/s.xml", "<worksheet><row>"+cells+"</row></worksheet>",
		"d/t.xml", "<sst><si><r><t>break</t></r>\n<r><t>water</t></r><rPh><t>no</t></rPh></si><si><t>a_x000D_b_x</t></si></sst>",
		"d/f.xml", `<styleSheet><numFmt numFmtId="164" formatCode="[Red]0.0 &quot;days&quot;"/><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
			<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="22"/><xf numFmtId="20"/><xf numFmtId="9"/><xf numFmtId="164"/></cellXfs></styleSheet>`)
}

func openDocument(t testing.TB, content string) string {
	return zipOf(t, "content.xml", content, "META-INF/manifest.xml",
		`<manifest><file-entry full-path="/" media-type="application/vnd.oasis.opendocument.text"/></manifest>`)
}

func TestCellsAreSpelledAsPeopleSearchForThem(t *testing.T) {
	expectWords(t, "a.xlsx", map[string]string{
		workbook(t, "", `<c t="s"><v>0</v></c><c t="s"><v>1</v></c><c t="inlineStr"><is><t>in</t></is></c><c t="str"><f>A1</f><v>out</v></c>`): "breakwater a b_x in out",
		workbook(t, "", `<c><v>0.30000000000000004</v></c><c><v>9007199254740993</v></c><c><v>1.5E+10</v></c><c t="b"><v>1</v></c>`):           "0.3 9007199254740993 15000000000 TRUE",
		workbook(t, "", `<c s="1"><v>43890</v></c><c s="2"><v>43890.75</v></c><c s="3"><v>0.5</v></c><c s="1"><v>1</v></c>`):                   "2020-02-29 2020-02-29 18:00:00 12:00:00 1900-01-01",
		workbook(t, "", `<c s="4"><v>0.07</v></c><c s="5"><v>3</v></c><c s="99"><v>4</v></c><c t="e"><v>#N/A</v></c><c s="1"/>`):               "7% 3 4",
		workbook(t, `<workbookPr date1904="1"/>`, `<c s="1"><v>42428</v></c>`):                                                                 "2020-02-29",
	})
}

func TestSlidesComeInTheirOrderAndLinksInACircleEnd(t *testing.T) {
	expectWords(t, "a.pptx", map[string]string{
		openXML(t, `<presentation xmlns:r="r"><sldId id="1" r:id="b.xml"/><sldId id="2" r:id="a%20a.xml"/><sldId r:id="b.xml"/></presentation>`,
			"d/_rels/main.xml.rels", links("slide", "a%20a.xml", "slide", "b.xml"),
			"d/a a.xml", "<p><t>last</t></p>", "d/b.xml", "<p><t>first</t></p>", "d/n.xml", "<p><t>note</t></p>",
			"d/_rels/b.xml.rels", links("notesSlide", "n.xml", "chart", "missing.xml"),
			"d/_rels/n.xml.rels", links("notesSlide", "../d/b.xml")): "first note last",
	})
}

func TestATemplateNeedsNoContent(t *testing.T) {
	expectWords(t, "a.ott", map[string]string{
		zipOf(t, "styles.xml", "<p>Masthead</p>", "META-INF/manifest.xml",
			`<file-entry full-path="/" media-type="application/vnd.oasis.opendocument.text-template"/>`): "Masthead",
	})
}

func TestAnArchiveThatCannotBeReadNamesItsFault(t *testing.T) {
	for reason, content := range map[string]string{
		"nested deeper than the limit of 1000 levels":                 openXML(t, "<document>"+strings.Repeat("<p>", 2000)),
		`its part "content.xml" cannot be read: its XML is cut short`: openDocument(t, "<p>cut"),
		`its part "gone.xml" is missing`:                              zipOf(t, "_rels/.rels", links("officeDocument", "gone.xml")),
		"a ZIP archive with no office document":                       zipOf(t, "a.txt", "words"),
	} {
		expectBad(t, "a.docx", content, reason)
	}
}

func FuzzAnyPartGivesAResultOrAReason(f *testing.F) {
	f.Add(`<p><t>a</t><p><h>b<s/></h></p><text>c</text></p>`)
	f.Add(`<c t="s"><v>7</v></c><c s="2"><v>1e300</v></c><c s="3"><v>NaN</v></c>`)
	f.Fuzz(func(t *testing.T, part string) {
		for _, archive := range []string{openXML(t, "<document>"+part+"</document>"), workbook(t, "", part), openDocument(t, part)} {
			checkInProcess(t, ".docx", []byte(archive))
		}
	})
}
