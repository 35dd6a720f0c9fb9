package present

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

var fields = mapping.Mapping{Fields: []mapping.Field{{Name: "a.b", Type: mapping.Text}, {Name: "text", Type: mapping.Text}}}

func show(t *testing.T, q string, shape Shape, document string) (hit Hit) {
	t.Helper()
	node, err := query.Parse(q)
	if err != nil {
		t.Fatal(err)
	}
	p, err := New(fields, node, shape)
	if err == nil {
		err = p.Show(t.Context(), &hit, []byte(document))
	}
	if err != nil {
		t.Fatal(err)
	}
	return hit
}

const nested = `{"id": 1, "n": 1.50, "a": [{"b": "x", "c": 1}, {"c": 2}, 7], "a.b": "y", "\u0074": {"": {"z": null}}, "ab": []}`

func TestChosenFieldsKeepTheirOrderAndSpelling(t *testing.T) {
	for chosen, want := range map[string]string{
		"n id":          `{"id":1,"n":1.50}`,
		"a.b":           `{"a":[{"b":"x"}],"a.b":"y"}`,
		"a -a.b":        `{"a":[{"c":1},{"c":2},7]}`,
		"-a -t -id -n":  `{"ab":[]}`,
		"-a a.c":        `{"a":[{"c":1},{"c":2}]}`,
		"t._.z nothing": `{"\u0074":{"":{"z":null}}}`,
	} {
		if got := show(t, "", Shape{Fields: strings.Fields(chosen)}, nested).Document; string(got) != want {
			t.Errorf("%s gives %s, want %s", chosen, got, want)
		}
	}
}

func TestAValueIsItsTextOrItsJSON(t *testing.T) {
	for field, want := range map[string]string{"n": "1.50", "a.b": `["x","y"]`, "ab": "[]", "t._.z": "", "a.b.c": ""} {
		if got, err := Value([]byte(nested), field); err != nil || string(got.Data) != want || got.Exists != (want != "") || got.JSON != got.Exists {
			t.Errorf("%s is %+v, %v; want %s", field, got, err, want)
		}
	}
	if got, _ := Value([]byte(`{"a":{"b":"é\n"}}`), "a.b"); string(got.Data) != "é\n" || got.JSON {
		t.Errorf("a string is %+v", got)
	}
}

func marked(snippets []Snippet) string {
	var all []string
	for _, snippet := range snippets {
		line := ""
		for _, piece := range snippet {
			line += map[bool]string{false: piece.Text, true: "[" + piece.Text + "]"}[piece.Match]
		}
		all = append(all, line)
	}
	return strings.Join(all, " | ")
}

func TestSnippetsMarkWhatTheQuerySeeks(t *testing.T) {
	const long = "one two three fox four five six seven eight nine red fox hen ten eleven twelve thirteen fox fourteen"
	for _, tc := range []struct {
		q    string
		text any
		want string
	}{
		{"fox", "“The FÓX!”", "“The [FÓX]!”"},
		{`"red fox" -hen`, "red hen, red red fox", "red hen, red [red fox]"},
		{`"a b" "b c"`, "a b c", "[a b c]"},
		{`"red fox"~3`, "fox is red", "[fox] is [red]"},
		{"swim** f?x rivre~ h*", "swimming fix river hen", "[swimming] [fix] [river] [hen]"},
		{"京都", "東京都に", "東[京都]に"},
		{"a.b:fox", "fox", ""},
		{`"red fox"`, []string{"red", "fox", "a red fox"}, "a [red fox]"},
		{"fox hen", long, "two three [fox] four five | red [fox] [hen] ten eleven"},
		{"fox", "fox a b c d e fox f", "[fox] a b c d | e [fox] f"},
	} {
		document, _ := json.Marshal(map[string]any{"text": tc.text})
		hit := show(t, tc.q, Shape{Highlight: &Highlight{Words: 5, Snippets: 2}}, string(document))
		if got := marked(hit.Highlights["text"]); got != tc.want {
			t.Errorf("%s in %q gives %q, want %q", tc.q, tc.text, got, tc.want)
		}
	}
}

func FuzzSnippetsArePartsOfTheText(f *testing.F) {
	f.Add("fox", "the fox, "+strings.Repeat("é", 90)+" fox’s fox", uint8(2))
	f.Add(`"京 都" *`, " \t東京都 京都\n", uint8(1))
	f.Fuzz(func(t *testing.T, q, text string, words uint8) {
		node, err := query.Parse(q)
		if err != nil || !utf8.ValidString(text) {
			return
		}
		p, err := New(fields, node, Shape{Highlight: &Highlight{Words: int(words)}})
		if err != nil {
			return
		}
		var hit Hit
		document, _ := json.Marshal(map[string]string{"text": text})
		if err := p.Show(t.Context(), &hit, document); err != nil {
			t.Fatal(err)
		}
		for _, snippet := range hit.Highlights["text"] {
			whole := ""
			for _, piece := range snippet {
				if whole += piece.Text; !utf8.ValidString(piece.Text) {
					t.Fatalf("%q is cut within a character", piece.Text)
				}
			}
			var found bool
			if _, text, found = strings.Cut(text, whole); !found {
				t.Fatalf("%q does not follow the snippets before it", whole)
			}
		}
	})
}
