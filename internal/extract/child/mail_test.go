package child

import (
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/colonnade-search/colonnade/internal/filter"
)

const message = `From: =?koi8-r?B?8M/S1A==?= <port@example.org>
To: pilots@example.org
Subject: =?iso-8859-1?Q?Gr=F6?=
 =?utf-8?B?w59l?= of the basin
Date: Thu, 4 Mar 2021 06:06:07 +0100 (CET)
MIME-Version: 1.0
Content-Type: multipart/alternative; boundary="b"

--b
Content-Type: text/plain

See HTML.
--b
Content-Type: text/html; charset=windows-1250
Content-Transfer-Encoding: Quoted-Printable

<p>The break=
water<p>=E8
--b--
`

func mixed(parts ...string) string {
	return "Subject: s\nContent-Type: multipart/mixed; boundary=m\n\n--m\n" + strings.Join(parts, "\n--m\n") + "\n--m--\n"
}

func attachment(name, content string) string {
	return "Content-Type: application/octet-stream\nContent-Disposition: attachment; filename=" + name +
		"\nContent-Transfer-Encoding: base64\n\n " + base64.StdEncoding.EncodeToString([]byte(content))
}

func TestAMessageGivesItsPropertiesHoweverItIsSaved(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(message)
	want := filter.Result{ContentType: mailType, Title: "Größe of the basin", Authors: []string{"Порт"}, Created: time.Date(2021, 3, 4, 5, 6, 7, 0, time.UTC),
		Text: "Порт <port@example.org>\npilots@example.org\nThe breakwater\nč", Abstract: "The breakwater č"}
	for _, saved := range []string{message, "\ufeff" + message, "\n\n" + message, wide,
		strings.ReplaceAll(message, "\n", "\r\n"), strings.ReplaceAll(message, "\n", "\r"), strings.ReplaceAll(message, "\n", "\r\r\n"),
		strings.Replace(message, "--b\n", "--b\r\n", 1), strings.Replace(message, "HTML.\n--b\n", "HTML.\r\n--b\r\n", 1)} {
		expect(t, "a.EML", saved, want)
		expect(t, "no extension", saved, want)
	}
	want.ContentType = mboxType
	const separator = "From 0123 Mon Sep 17 00:00:00 2001\n"
	for _, start := range []string{separator, "\ufeff" + separator, "\n" + separator, "From port@example.org\n"} {
		expect(t, "a.patch", start+message, want)
	}
}

func TestBodiesAndAttachmentsGiveTheirWords(t *testing.T) {
	const from = "From a Mon Jan  1 00:00:00 2001\n"
	expectWords(t, "a.eml", map[string]string{
		"Subject: s\n\nNote: caf\xe9": "Note: café",
		"Subject: s\nno blank line":   "no blank line",
		"Subject: s":                  "",
		"Content-Type: text/plain; format=flowed; delsp=yes\n\nbreak \nwater":       "breakwater",
		mixed("\none", attachment("my notes.md", "t*w*o"), "\nthree"):               "one my notes.md two three",
		mixed(attachment("a.pdf", pdfOf("BT /F 9 Tf 9 9 Td (inner) Tj ET", ""))):    "a.pdf inner",
		mixed("Content-Type: image/png; name*=utf-8''%C3%A9.png\n\nxx"):             "é.png",
		mixed("Content-Type: message/rfc822\n\nSubject: inner\n\nbody"):             "inner body",
		from + "Subject: a\n\none\n\nFrom here on\n\n" + from + "Subject: b\n\ntwo": "a one From here on b two",
	})
}

func TestADamagedPartCostsOnlyItself(t *testing.T) {
	whole := mixed("\nbody", "\nmore")
	const from = "From a Mon Jan  1 00:00:00 2001\nMessage-ID: <1@example.org>\n"
	for _, test := range []struct{ content, text, omitted string }{
		{mixed("\nbody", "Content-Type: multipart/encrypted\n\nxx"), "body", "one of its parts is encrypted"},
		{strings.TrimSuffix(whole, "\n--m--\n"), "body\nmore", "a part with no name is damaged or cut short"},
		{from + "Content-Type: multipart/encrypted\n\n" + from + "\nbody", "body", "its message 1 cannot be read: it is encrypted"},
	} {
		if got := read(t, "a.eml", test.content); got.Text != test.text || !strings.HasPrefix(got.Omitted, test.omitted) {
			t.Errorf("got %+v, want %q, and %s", got, test.text, test.omitted)
		}
	}
	if got := read(t, "a.eml", whole); got.Omitted != "" {
		t.Errorf("of a whole message: %s", got.Omitted)
	}
}

func TestAnEncryptedMessageIsBad(t *testing.T) {
	expectBad(t, "a.eml", "Content-Type: multipart/encrypted; boundary=b\n\n", "it is encrypted")
}
