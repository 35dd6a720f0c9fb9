package child

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/colonnade-search/colonnade/internal/filter"
)

const (
	page = `<!doctype html><html><head><meta charset="utf-8"><title>Tides &amp; Größe</title>
<meta NAME="Author" content="Survey Office"><meta name="dcterms.created" content="2021-03-04">
<style>p { color: red }</style><script>if (a < b) hidden("</p>")</script></head>
<body><nav>Home</nav><main><h1>Tides</h1><p>High water</main>`
	notes = "---\ntitle: Tides\nauthor: [Survey Office, Pilots]\ndate: 2021-03-04\ntags: [sea]\n---\n# High *water*\n\nAt [noon](target.html).\n"
	feed  = `<?xml version="1.1"?><!DOCTYPE rss [<!ENTITY port "Port &#220;">]>
<rss xmlns:dc="urn:dc"><channel><title>Tides</title><dc:creator>Survey Office</dc:creator><description>Of &port;</description>
<item kind="spring"><title>High</title><![CDATA[a < b]]></item></channel></rss>`
)

var march4 = time.Date(2021, 3, 4, 0, 0, 0, 0, time.UTC)

func TestMarkupGivesItsProperties(t *testing.T) {
	for _, test := range []struct {
		name, content string
		want          filter.Result
	}{
		{"a.html", page, filter.Result{ContentType: htmlType, Title: "Tides & Größe", Authors: []string{"Survey Office"}, Created: march4,
			Text: "Home\nTides\nHigh water", Abstract: "Tides High water"}},
		{"b.html", `<meta name=description content=Short><svg><title>tip</title></svg><h1>High<br>water</h1><h1>Low</h1>`,
			filter.Result{ContentType: htmlType, Title: "High water", Abstract: "Short", Text: "tip\nHigh\nwater\nLow"}},
		{"a.md", notes, filter.Result{ContentType: markdownType, Title: "Tides", Authors: []string{"Survey Office", "Pilots"}, Created: march4,
			Text: "Tides\nSurvey Office\nPilots\n2021-03-04\nsea\nHigh water\nAt noon.", Abstract: "High water At noon."}},
		{"c.md", "---\ntitle: Tides: a guide\nauthor:\u00a0'Pilots'\n---\nHigh", filter.Result{ContentType: markdownType, Title: "Tides: a guide",
			Authors: []string{"Pilots"}, Text: "Tides: a guide\nPilots\nHigh", Abstract: "High"}},
		{"b.md", "High `water`\n===\n", filter.Result{ContentType: markdownType, Title: "High water", Text: "High water", Abstract: "High water"}},
		{"a.xml", feed, filter.Result{ContentType: xmlType, Title: "Tides", Authors: []string{"Survey Office"}, Abstract: "Of Port Ü",
			Text: "Tides\nSurvey Office\nOf Port Ü\nspring\nHigh\na < b"}},
	} {
		wide, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(test.content)
		for _, saved := range []string{test.content, "\ufeff" + test.content, wide, strings.ReplaceAll(test.content, "\n", "\r\n"), strings.ReplaceAll(test.content, "\n", "\r")} {
			expect(t, test.name, saved, test.want)
		}
	}
}

func TestHTMLNeitherGluesNorSplitsWords(t *testing.T) {
	expectWords(t, "a.html", map[string]string{
		"<B>break</B>wa<span>t</span>e<!-- x -->r light&shy;ho<wbr>use":                 "breakwater lighthouse",
		"<td>a<td>b<li>c<li>d<br>e<div>f</div>g<my-card>h</my-card>&nbsp;i":             "a b c d e f g h i",
		"<a href=x><b>Home</b></a><a href=y>About</a>":                                  "Home About",
		"tide<sup><a href=#n>1</a></sup> 1<sup>st</sup> H<sub>2</sub>O":                 "tide 1 1st H2O",
		"I<sup>2</sup>C 10<sup>3</sup> port<sup>4</sup> Go<a href=#n><sup>5</sup></a>":  "I2C 10 3 port 4 Go 5",
		"<h2>Tides<a href=#tides>¶</a></h2>":                                            "Tides",
		"<ruby>漢<rp>(<rt>かん</rt>字<rt>じ</ruby>です":                                        "漢字です",
		"a<img alt=chart>b<template><p>no</template><noscript><p>c":                     "a chart b c",
		`<script src="x"/><title/>seen`:                                                 "seen",
		strings.Repeat("<div>", 100_000) + "deep":                                       "deep",
		"<meta charset=windows-1250>\xe8":                                               "č",
		`<META HTTP-EQUIV="Content-Type" CONTENT="text/html; CHARSET=KOI8-R">` + "\xe9": "И",
	})
}

func TestMarkdownLosesItsSyntaxAndKeepsItsWords(t *testing.T) {
	expectWords(t, "a.md", map[string]string{
		"break**wat**er _one_ snake_case a\\_b caf&eacute;": "breakwater one snake_case a_b café",
		"- a\n- b\n\n> c\nd<br>e":                           "a b c d e",
		"```go\n<b>&amp;\n```\n\n    x\ty":                  "<b>&amp; x y",
		"![chart](a.png)[a](x)[b](y) <https://example.org>": "chart a b https://example.org",
		"Use the <script> tag, always.":                     "Use the tag, always.",
		"<div><b>bo</b>ld</div>\n\n<!-- no -->\n\nend":      "bold end",
		"---\njust a rule\n\n---\nend":                      "just a rule end",
		strings.Repeat("breakwater ", 100_000):              strings.Repeat("breakwater ", 99_999) + "breakwater",
	})
}

func TestXMLNeitherGluesNorSplitsWords(t *testing.T) {
	expectWords(t, "a.xml", map[string]string{
		"<r><x>one</x><y>two</y><a>1</a><b>2</b></r>":                                                               "one two 1 2",
		"<para>break<emphasis>wat</emphasis>er<lb/>R & D&nbsp;end</para>":                                           "breakwater R & D end",
		`<r>one<data value="two">three</data></r>`:                                                                  "one two three",
		`<svg><style>a{}</style><path d="M0 0"/><text>label</text></svg>`:                                           "label",
		"\n<?xml\nversion='1.1'?><r>one</r>":                                                                        "one",
		"<?xml version='1.0' encoding = 'ISO-8859-2'?><r>\xe8</r>":                                                  "č",
		`<!DOCTYPE r [<!ENTITY a "x"><!ENTITY b "&a;&a;"><!ENTITY c SYSTEM "testdata/samples.bas">]><r>&b; &c;</r>`: "&a;&a; &c;",
	})
}

func TestBrokenXMLNamesItsFault(t *testing.T) {
	expectBad(t, "a.xml", "<r>\n<a>cut", "its XML is cut short at line 2")
	expectBad(t, "a.xml", "<r>\n\n1 < 2</r>", "its XML is malformed at line 3")
	expectBad(t, "a.xml", "\n<?xml version='1.0'\n?>\n<r>1 < 2</r>", "its XML is malformed at line 4")
	expectBad(t, "a.xml", "<r><?xml version='2.0'?></r>", `unsupported version "2.0"`)
}
