package analysis

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func collect(split func([]byte, func([]byte)), text string) (terms []string) {
	split([]byte(text), func(term []byte) { terms = append(terms, string(term)) })
	return terms
}

func TestSplitFindsWordsAndFoldsThem(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "",
		" \t\r\n-- ___ ... ¿¡":            "",
		"The QUICK fox.":                  "the quick fox",
		"wi-fi and/or (x86_64)":           "wi fi and or x86_64",
		"don't don’t 'quoted' U.S.A.":     "don't don't quoted u.s.a",
		"3.14 1,000 v1.2.3 a,b 1:2":       "3.14 1,000 v1.2.3 a b 1 2",
		"ann@example.com":                 "ann example.com",
		"Café Cafe\u0301 CAFÉ":            "cafe cafe cafe",
		"Straße STRASSE ẞ":                "strasse strasse ss",
		"ΟΔΥΣΣΕΎΣ Οδυσσεύς":               "οδυσσευσ οδυσσευσ",
		"İstanbul ıslak":                  "istanbul islak",
		"Łódź Søren Æsop œuvre":           "lodz soren aesop oeuvre",
		"ﬁnal Ｆｕｌｌ":                       "final full",
		"co\u00adoperate \ufeffbom":       "cooperate bom",
		"no\u00a0break wide\u3000space":   "no break wide space",
		"Ёлка":                            "елка",
		"東京タワー ｶﾞｽ":                       "東 京 タ ワ ー ガ ス",
		"한국어 검색":                          "한국어 검색",
		"कुल कल":                          "कुल कल",
		"שָׁלוֹם مُحَمَّـد":               "שלום محمد",
		"I ❤\ufe0f 🍕!":                    "i ❤ 🍕",
		"bad\xffbyte and a torn \xe2\x82": "bad byte and a torn",
	} {
		if got := strings.Join(collect(new(Analyzer).Split, text), " "); got != want {
			t.Errorf("Split(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestLongWordsAreCutBetweenCharacters(t *testing.T) {
	for unit, want := range map[string]int{"a": 255, "A": 255, "a_": 255, "я": 254, "한": 255, "𐐨": 252} {
		terms := collect(new(Analyzer).Split, strings.Repeat(unit, 1000)+" next")
		if len(terms) != 2 || len(terms[0]) != want || !utf8.ValidString(terms[0]) || terms[1] != "next" {
			t.Errorf("a long run of %q gives %q, want %d bytes and the next word", unit, terms, want)
		}
	}
}

func TestAppendFoldedKeepsTheValueWhole(t *testing.T) {
	for text, want := range map[string]string{"AB-100, x": "ab-100, x", "Émile  Zola!": "emile  zola!"} {
		if got := new(Analyzer).AppendFolded([]byte(">"), []byte(text)); string(got) != ">"+want {
			t.Errorf("AppendFolded(%q) = %q, want %q", text, got[1:], want)
		}
	}
}

func checkFastPath(t *testing.T, a *Analyzer, text string) {
	t.Helper()
	if fast, slow := collect(a.Split, text), collect(a.splitUnicode, text); !slices.Equal(fast, slow) {
		t.Fatalf("%q: the fast path gives %q, Unicode's rules give %q", text, fast, slow)
	}
	var placed []string
	a.Spans([]byte(text), func(term []byte, start, end int) {
		if placed = append(placed, string(term)); !slices.Contains(collect(new(Analyzer).Split, text[start:end]), string(term)) {
			t.Fatalf("%q: the term %q is placed at %q", text, term, text[start:end])
		}
	})
	if terms := collect(a.Split, text); !slices.Equal(placed, terms) {
		t.Fatalf("%q: Spans gives %q, Split gives %q", text, placed, terms)
	}
}

func TestFastPathEqualsUnicodeRulesOnEveryASCIICharacter(t *testing.T) {
	var a Analyzer
	neighbours := []string{"", "a", "Z", "7", "_", ".", " ", "a.", "7,", "'b", ";8"}
	for c := range rune(utf8.RuneSelf) {
		for _, before := range neighbours {
			for _, after := range neighbours {
				checkFastPath(t, &a, before+string(c)+after)
			}
		}
	}
}

func TestFastPathEqualsUnicodeRulesOnMixedText(t *testing.T) {
	alphabet := []rune("abZ019__..::,;''\"-   \t\n\ré\u0301\u200d\u00ad\u202fאカﾞ東🍕🇫")
	random := rand.New(rand.NewPCG(1, 2))
	var a Analyzer
	for range 50_000 {
		text, letters := make([]rune, random.IntN(12)), alphabet[:1+random.IntN(len(alphabet))]
		for i := range text {
			text[i] = letters[random.IntN(len(letters))]
		}
		checkFastPath(t, &a, string(text))
	}
}

func TestFoldingByTableEqualsNormalizing(t *testing.T) {
	var a Analyzer
	for r := range rune(0x3000) {
		text := []byte("É" + string(r) + "한東" + string(r))
		for _, keepSpace := range []bool{false, true} {
			if fast, slow := a.appendFolded(nil, text, keepSpace), a.appendNormalized(nil, text, keepSpace); !slices.Equal(fast, slow) {
				t.Fatalf("%q folds to %q by table, but normalizes to %q", text, fast, slow)
			}
		}
	}
}

func FuzzSplit(f *testing.F) {
	for _, seed := range []string{"Don't 3.14 a_b", "é \u0301x", "東京 \u200d🍕", "\xff\xe2 a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var a Analyzer
		for _, term := range collect(a.Split, text) {
			if term == "" || len(term) > MaxTermBytes || !utf8.ValidString(term) {
				t.Fatalf("%q gives the term %q", text, term)
			}
		}
		if utf8.ValidString(text) {
			checkFastPath(t, &a, text)
		}
	})
}

var samples = map[string]string{
	"lower":    "the quick brown fox jumps over the lazy dog ",
	"prose":    "The quick, brown fox (age 3.5) doesn't jump. ",
	"accented": "Voix ambiguë d’un cœur qui, au zéphyr, préfère ",
	"cyrillic": "Съешь же ещё этих мягких французских булок ",
	"japanese": "東京タワーは港区にある総合電波塔です。",
}

func TestSplitAllocatesNothing(t *testing.T) {
	var a Analyzer
	for name, sample := range samples {
		text := []byte(sample)
		if n := testing.AllocsPerRun(10, func() { a.Split(text, func([]byte) {}) }); n > 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func BenchmarkSplit(b *testing.B) {
	for name, sample := range samples {
		b.Run(name, func(b *testing.B) {
			var a Analyzer
			text := []byte(strings.Repeat(sample, 100))
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				a.Split(text, func([]byte) {})
			}
		})
	}
}
