package pattern

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// matches judges keys in their order, and fails if the pattern has ruled out one that it then accepts.
func matches(t *testing.T, p *Pattern, keys []string) (found []string) {
	t.Helper()
	var dead []string
	judge := p.Judge()
	for _, key := range slices.Sorted(slices.Values(keys)) {
		verdict := judge([]byte(key))
		if verdict.Dead > 0 {
			dead = append(dead, key[:verdict.Dead])
		}
		if verdict.Match {
			found = append(found, key)
		}
	}
	for _, key := range found {
		if !bytes.HasPrefix([]byte(key), p.Prefix) || slices.ContainsFunc(dead, func(d string) bool { return strings.HasPrefix(key, d) }) {
			t.Errorf("%q matches, though the prefix is %q and %q are dead", key, p.Prefix, dead)
		}
	}
	return found
}

func TestPatternsMatchWholeKeys(t *testing.T) {
	keys := []string{"", "/a", "/a/", "/a/b", "/a/b/c", "/A/É", "/ab/c", "a*c", "a\nc", "abc", "aéc", "cafe", "strasse", "ABC"}
	for want, p := range map[string]*Pattern{
		"/a/b /a/b/c":          Below("/a/", false, false),
		"/a/b":                 Below("/a/", true, false),
		"/A/É /a/b":            Below("/a/", true, true),
		"/A/É":                 Equal("/a/é", true),
		"ABC abc":              Starting("aB", true),
		"a\nc a*c abc aéc":     must(Wildcard("a?c", Exact)),
		"a*c":                  must(Wildcard(`a\*c`, Exact)),
		"/a/b/c /ab/c":         must(Wildcard("/A*C", IgnoreCase)),
		"cafe":                 must(Wildcard("CAFÉ*", Folded)),
		"strasse":              must(Wildcard("*ß?", Folded)),
		"ABC abc cafe":         must(Regexp("[A-F]+", Folded)),
		"ABC cafe":             must(Regexp("ABC|c.*|b", Exact)),
		" ABC cafe strasse":    Not(must(Regexp("[/a].*", Exact))),
		"/a /a/ /a/b /ab/c":    must(Regexp("/a(/b?|b/c)?", Exact)),
		"ABC a\nc a*c abc aéc": must(Regexp("(?i)a.c", Exact)),
	} {
		if got := strings.Join(matches(t, p, keys), " "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestBadAndHugeExpressionsAreRefused(t *testing.T) {
	for expression, cause := range map[string]string{
		"a(": "missing closing )", "(abcde){1000}": "longer than", strings.Repeat("a", MaxSize+1): "longer than", "(a{99}){99}": "repeat count",
	} {
		if _, err := Regexp(expression, Exact); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.20s: %v", expression, err)
		}
	}
	if _, err := Wildcard(`a\`, Exact); err == nil {
		t.Error("a final backslash passes")
	}
}

func distance(a, b []rune) int {
	if len(a) == 0 || len(b) == 0 {
		return len(a) + len(b)
	}
	if a[0] == b[0] {
		return distance(a[1:], b[1:])
	}
	least := min(distance(a[1:], b), distance(a, b[1:]), distance(a[1:], b[1:]))
	if len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] {
		least = min(least, distance(a[2:], b[2:]))
	}
	return least + 1
}

func TestFuzzyAgreesWithTheDefinitionOfEdits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	keys := make([]string, 300)
	for i := range keys {
		for range 1 + random.IntN(6) {
			keys[i] += []string{"a", "b", "я"}[random.IntN(3)]
		}
	}
	slices.Sort(keys)
	for i := 0; i < len(keys); i += 7 {
		word, edits := []rune(keys[i]), i%3
		want := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return distance(word, []rune(key)) > min(edits, len(word)-1) })
		if got := matches(t, Fuzzy(keys[i], edits), keys); !slices.Equal(got, want) {
			t.Fatalf("%s~%d finds %v, want %v", keys[i], edits, got, want)
		}
	}
}

func TestEachFormOfAWordFindsTheOthersAndNoStranger(t *testing.T) {
	fold := func(text string) []string {
		return strings.Fields(string(new(analysis.Analyzer).AppendFolded(nil, []byte(text))))
	}
	tried := map[*Language]bool{}
	for _, c := range []struct{ language, forms, strangers string }{
		{"", "swim swims swimming", "swam swimmer swine"},
		{"en-GB", "happy happiness", "happen"},
		{"English", "fly flies flying", "flow"},
		{"en", "hope hoping hoped", "hop hopping"},
		{"ar", "كتاب الكتاب", "كلب"},
		{"da", "hund hunden hundene", "hundred"},
		{"nl", "boek boeken", "boer"},
		{"fi", "metsä metsässä metsästä", "metro"},
		{"fr", "aimer aimé aimées aimèrent aimait", "aine"},
		{"fr", "cheval chevaux", "cheveu"},
		{"de", "Haus Häuser Hauses", "Haut"},
		{"hu", "ember emberek emberről embernél", "embrió"},
		{"ga", "bád mbád bhád", "bán"},
		{"it", "parlare parlò parlerà parlato", "parco"},
		{"nb", "bil bilen bilene", "bilde"},
		{"pt", "informação informações informar", "inferno"},
		{"ro", "lucrează lucrăm", "luceafăr"},
		{"ru", "красный красная красного", "красота"},
		{"es", "comer comió comíamos", "cometa"},
		{"sv", "bil bilen bilarna", "bild"},
		{"ta", "மரம் மரத்தில்", "மழை"},
		{"tr", "kitap kitaplar kitabı kitapları", "kitle"},
	} {
		language, forms := must(LanguageNamed(c.language)), fold(c.forms)
		tried[language] = true
		for _, form := range forms {
			if got := matches(t, language.Inflections(form), fold(c.forms+" "+c.strangers)); !slices.Equal(got, slices.Sorted(slices.Values(forms))) {
				t.Errorf("%s: %s finds %v", c.language, form, got)
			}
		}
	}
	if _, err := LanguageNamed("klingon"); err == nil || len(tried) != len(languages) {
		t.Errorf("%v, and %d of %d languages were tried", err, len(tried), len(languages))
	}
}

func FuzzPatterns(f *testing.F) {
	for _, seed := range [][2]string{{"a*b", "ab"}, {"(É|x)+", "e"}, {"\u0301", ""}, {"'s", "'"}, {"الكتاب", "وال"}} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, text, key string) {
		text, key = strings.ToValidUTF8(text, "?"), strings.ToValidUTF8(key, "?")
		for _, c := range []Case{Exact, IgnoreCase, Folded} {
			for _, compile := range []func(string, Case) (*Pattern, error){Wildcard, Regexp} {
				if p, err := compile(text, c); err == nil {
					matches(t, p, []string{key, text})
				}
			}
		}
		for i := range languages {
			if found := matches(t, languages[i].Inflections(text), []string{key, text}); !slices.Contains(found, text) {
				t.Errorf("%q is no form of itself in %s", text, languages[i].name)
			}
		}
	})
}
