package analysis

import (
	"bytes"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Indexes hold these terms, so a row of this table never changes. Other terms need a new version of the analyzer.
var analyzerCases = map[mapping.Analyzer][2]string{
	"standard/1":   {"Café's Wi-Fi 3.14", "cafe's|wi|fi|3.14"},
	"simple/1":     {"Café's Wi-Fi 3.14 x2y", "café|s|wi|fi|x|y"},
	"whitespace/1": {" C++  Wi-Fi,\u2003Café", "C++|Wi-Fi,|Café"},
	"keyword/1":    {"New York ", "New York "},
	"arabic/1":     {"الكتاب", "كتاب"},
	"danish/1":     {"Bøgerne", "bøg"},
	"dutch/1":      {"Boeken", "boek"},
	"english/1":    {"The dog’s Running cafés", "the|dog|run|cafe"},
	"finnish/1":    {"Pöydällä", "pöydä"},
	"french/1":     {"Mangées chevaux", "mang|cheval"},
	"german/1":     {"Häuser Straßen", "haus|strass"},
	"hungarian/1":  {"Könyvek", "könyv"},
	"irish/1":      {"bhfear", "fear"},
	"italian/1":    {"Parlerò", "parl"},
	"norwegian/1":  {"Båtene", "båt"},
	"portuguese/1": {"Livros", "livr"},
	"romanian/1":   {"Copiilor", "cop"},
	"russian/1":    {"Книгами", "книг"},
	"spanish/1":    {"Niños canción", "niñ|cancion"},
	"swedish/1":    {"Bilarna får far fa\u030ar", "bil|får|far|får"},
	"tamil/1":      {"புத்தகங்கள்", "புத்தகம்"},
	"turkish/1":    {"KİTAPLAR IŞIK", "kitap|ışık"},
}

func TestEveryAnalyzerKeepsItsTerms(t *testing.T) {
	var a Analyzer
	for _, name := range mapping.Analyzers() {
		c, known := analyzerCases[name]
		var terms []string
		a.SplitWith(name, []byte(c[0]), func(term []byte) { terms = append(terms, string(term)) })
		if got := strings.Join(terms, "|"); !known || got != c[1] {
			t.Errorf("%s makes %q of %q, want %q", name, got, c[0], c[1])
		}
	}
}

func FuzzAnalyzers(f *testing.F) {
	for _, c := range analyzerCases {
		f.Add(c[0])
	}
	f.Add(strings.Repeat("é", MaxWholeBytes))
	f.Fuzz(func(t *testing.T, text string) {
		var a Analyzer
		text = strings.ToValidUTF8(text, "?")
		for _, name := range mapping.Analyzers() {
			last := 0
			a.SpansWith(name, []byte(text), func(term []byte, start, end int) {
				if len(term) == 0 || len(term) > MaxTermBytes || !utf8.Valid(term) || start < last || end <= start || end > len(text) {
					t.Errorf("%s: %q from %d to %d, after %d", name, term, start, end, last)
				}
				last = end
			})
		}
		if key := a.AppendWholeKey(nil, []byte(text)); !utf8.Valid(key) {
			t.Errorf("the key is %q", key)
		}
	})
}

func TestALongValueSortsByItsStartAndEqualsOnlyItself(t *testing.T) {
	var a Analyzer
	key := func(text string) []byte { return a.AppendWholeKey(nil, []byte(text)) }
	fits := strings.Repeat("M", MaxWholeBytes)
	long := key(fits + "a")
	if bytes.Compare(key(fits), long) >= 0 || bytes.Compare(long, key("mn")) >= 0 || bytes.Equal(long, key(fits+"b")) {
		t.Errorf("the key is %q", long)
	}
	start, isLong := CutLongKey(long)
	if _, fitsIsLong := CutLongKey(key(fits)); !isLong || fitsIsLong || string(start) != strings.Repeat("m", LongPrefixBytes) {
		t.Errorf("it starts with %q; long: %v and %v", start, isLong, fitsIsLong)
	}
}
