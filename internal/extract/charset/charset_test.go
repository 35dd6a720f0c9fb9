package charset

import (
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// sentences has, for each text, the legacy encodings in which people have it.
var sentences = map[string]string{
	"Plain words, and nothing else.":                                     "",
	"The café’s “special” costs €4 – a bargain.":                         "windows-1252",
	"Die Größe der Häfen überrascht die Gäste, müßig wäre es zu zählen.": "windows-1252 IBM850 macintosh",
	"Le bateau est arrivé très tôt à la jetée, déjà chargé de blé.":      "windows-1252 macintosh",
	"La nave è in porto.":                                        "windows-1252",
	"El niño llegó al puerto. ¿Cuándo zarpará?":                  "windows-1252",
	"Båden sejler før solen står op på øen.":                     "windows-1252",
	"Statek wpłynął do portu późną nocą, gdyś już spał głęboko.": "windows-1250 ISO-8859-2",
	"Loď připlula do přístavu včera večer a zůstane tři týdny.":  "windows-1250",
	"Gemi dün akşam limana yanaştı ve yükünü boşalttı.":          "windows-1254",
	"Laivas į uostą atplaukė vėlai naktį, jūreivių buvo mažai.":  "windows-1257",
	"Корабль вошёл в гавань поздно вечером.":                     "windows-1251 KOI8-R IBM866 ISO-8859-5",
	"СПИСОК СУДОВ НА СТОЯНКЕ В ПОРТУ":                            "windows-1251 KOI8-R",
	"Човен увійшов до гавані, і її вогні згасли.":                "windows-1251 KOI8-U",
	"Το πλοίο έφτασε στο λιμάνι αργά το βράδυ.":                  "windows-1253",
	"הספינה הגיעה אל הנמל מאוחר בלילה והמלחים ירדו לחוף.":        "windows-1255",
	"وصلت السفينة إلى الميناء في وقت متأخر من الليل.":            "windows-1256",
	"เรือมาถึงท่าเรือตอนกลางคืน":                                 "windows-874",
	"船は夜遅くに港へ着きました。コンテナを降ろします。":                                  "Shift_JIS EUC-JP ISO-2022-JP",
	"这艘船在深夜到达了港口，我们明天开始卸货。":                                      "GBK GB18030",
	"這艘船在深夜到達了港口，我們明天開始卸貨。":                                      "Big5",
	"배가 밤늦게 항구에 도착했습니다.":                                         "EUC-KR",
}

func encode(t testing.TB, in encoding.Encoding, text string) []byte {
	t.Helper()
	raw, err := in.NewEncoder().Bytes([]byte(text))
	if err != nil {
		t.Fatalf("%q in %v: %v", text, in, err)
	}
	return raw
}

func named(t testing.TB, name string) encoding.Encoding {
	t.Helper()
	found, err := ianaindex.IANA.Encoding(name)
	if found == nil {
		t.Fatal(name, err)
	}
	return found
}

func TestTextIsTheSameInEveryEncoding(t *testing.T) {
	for text, names := range sentences {
		encodings := append(append([]encoding.Encoding{unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)}, unicode.All...), utf32.All...)
		for name := range strings.FieldsSeq(names) {
			encodings = append(encodings, named(t, name))
		}
		for _, in := range encodings {
			for _, want := range []string{text, strings.Repeat("A long start in ASCII.\n", 500) + text} {
				raw := encode(t, in, want)
				_, isText := Head(raw)
				if got := String(raw, ""); got != want || !isText {
					t.Errorf("%v: got %q (text: %v), want %q", in, got[max(len(got)-len(text), 0):], isText, text)
				}
			}
		}
	}
}

func TestADeclarationCountsUnlessTheBytesGainsayIt(t *testing.T) {
	for _, test := range []struct{ raw, declared, want string }{
		{"\xe8", "Windows-1250", "č"},
		{"\xe8", "latin1", "è"},
		{"caf\xc3\xa9", "iso-8859-1", "café"},
		{"caf\xe9", "UTF-8", "café"},
		{"caf\xe9", "us-ascii", "café"},
		{"caf\xe9", "no such name", "café"},
		{"cafe", "utf-16", "cafe"},
		{"\xff\xfe\xe9\x00", "koi8-r", "é"},
		{"Größe and caf\xe9", "", "Größe and café"},
	} {
		if got := String([]byte(test.raw), test.declared); got != test.want {
			t.Errorf("%q as %q: got %q, want %q", test.raw, test.declared, got, test.want)
		}
	}
}

func TestBinaryDataIsNoText(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for range 50 {
		raw := make([]byte, 512)
		_, _ = random.Read(raw)
		if _, isText := Head(raw); isText {
			t.Errorf("%q is text", raw)
		}
	}
	for raw, want := range map[string]bool{
		strings.Repeat("\x00", 100):                        false,
		"\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x03\x00>": false,
		"":                                  true,
		"\x1b[31mred\x1b[0m\a\f\x1a":        true,
		"a log with a\x00 stray zero in it": true,
		"a log that crashed\n" + strings.Repeat("\x00", 4000): true,
	} {
		if _, isText := Head([]byte(raw)); isText != want {
			t.Errorf("%.40q is text: %v", raw, isText)
		}
	}
}

func FuzzAnyBytesBecomeUTF8(f *testing.F) {
	for _, seed := range []string{"", "caf\xe9", "\xff\xfe\x00\xd8", "\x1b$B$\"", "\x00\x00\xfe\xff\xff", "\x82\xa0\x82"} {
		f.Add([]byte(seed), "")
		f.Add([]byte(seed), "gbk")
	}
	f.Fuzz(func(t *testing.T, raw []byte, declared string) {
		if got := String(raw, declared); !utf8.ValidString(got) {
			t.Errorf("got %q", got)
		}
	})
}
