package mapping

import (
	"fmt"
	"strings"
	"testing"
)

// fieldsOf reads definitions such as "title:text:english" and "title>raw:keyword". A type that ends in "?" is inferred.
func fieldsOf(t *testing.T, list string) (fields []Field) {
	t.Helper()
	for word := range strings.FieldsSeq(list) {
		parts := append(strings.Split(word, ":"), "")
		typ, inferred := strings.CutSuffix(parts[1], "?")
		field := Field{Name: parts[0], Type: Type(typ), Declared: !inferred, Analyzer: Analyzer(parts[2])}
		if parent, last, isSubField := strings.Cut(parts[0], ">"); isSubField {
			field.Name, field.Parent = parent+"."+last, parent
		}
		field, err := field.Resolve()
		if err != nil {
			t.Fatal(err)
		}
		fields = append(fields, field)
	}
	return fields
}

func spell(fields []Field) string {
	var words []string
	for _, f := range fields {
		words = append(words, strings.TrimSuffix(fmt.Sprintf("%s@%d:%s:%s", f.Name, f.Generation, f.Type, f.Analyzer.Name()), ":"))
	}
	return strings.Join(words, " ")
}

// play applies steps under the versions 1, 2 and so on. A step is "switch", or fields, which are changes if they follow "!".
func play(t *testing.T, m Mapping, steps ...string) (Mapping, error) {
	t.Helper()
	for i, step := range steps {
		var d Declaration
		changes, isChange := strings.CutPrefix(step, "!")
		switch {
		case step == "switch":
			m, _ = m.Switch(uint64(i+1), m.TargetGeneration())
			continue
		case isChange:
			d.Changes = fieldsOf(t, changes)
		default:
			d.Fields = fieldsOf(t, step)
		}
		var err error
		if m, _, err = m.Declare(uint64(i+1), d); err != nil {
			return m, err
		}
	}
	return m, nil
}

func TestDeclarationsAddFieldsAndChangesWaitForTheSwitch(t *testing.T) {
	for steps, want := range map[string]string{
		"a>raw:keyword a:text:english":                   "a@0:text:english a.raw@0:keyword | ",
		"a:text?, a>raw:keyword":                         "a@0:text | a.raw@2:keyword",
		"a:text?, a>raw:keyword, a.raw:text?":            "a@0:text | a.raw@2:keyword",
		"a:text?, a>raw:keyword, switch":                 "a@0:text a.raw@2:keyword | ",
		"a:text a>raw:keyword, a.raw:keyword":            "a@0:text a.raw@0:keyword | ",
		"a:text:english, a:text":                         "a@0:text:english | ",
		"a:text:english, !a:text":                        "a@0:text:english | a@2:text",
		"a:text, !a:text:standard":                       "a@0:text | ",
		"a:integer?, a:float":                            "a@0:float | ",
		"a:integer, !a:float":                            "a@0:integer | a@2:float",
		"a:integer?, !a:keyword, a:float?":               "a@0:integer | a@2:keyword",
		"a:text, !a:date, !a:date":                       "a@0:text | a@2:date",
		"a:text, !a:date, !a:keyword":                    "a@0:text | a@3:keyword",
		"a:text, !a:date, !a:text":                       "a@0:text | ",
		"a:text, !a:date, switch, !a:text, switch":       "a@4:text | ",
		"a:text, a:keyword":                              `has type text, which cannot change without a rebuild`,
		"a:text:english, a:text:standard":                `has type text, analyzer "english", which cannot`,
		"a:text, !a:date, a:text":                        `has type date, which cannot`,
		"a>raw:keyword":                                  `needs a parent "a"`,
		"a:text a>b:text, a.b>c:keyword":                 `needs a parent "a.b"`,
		"a:text a.raw:keyword, !a>raw:keyword":           `cannot become a sub-field`,
		"a:text b:text, !a:date, !b:date, !b:text":       "a@0:text b@0:text | a@2:date",
		"a:text a>n:integer, !a.n:float, switch, a:text": "a@0:text a.n@2:float | ",
	} {
		m, err := play(t, Mapping{}, strings.Split(steps, ", ")...)
		got := spell(m.Fields) + " | " + spell(m.Next)
		if err == nil && got != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %q, %v; want %q", steps, got, err, want)
		}
	}
}

func TestACollectionOfFilesKeepsItsTypes(t *testing.T) {
	if _, err := play(t, Mapping{Crawled: true}, "access:keyword text:text", "!text:text:german", "!access:text"); err == nil || !strings.Contains(err.Error(), `"access"`) {
		t.Errorf("got %v", err)
	}
}

func TestASwitchWaitsForTheNewestChange(t *testing.T) {
	m, _ := play(t, Mapping{}, "a:text b:text", "!a:date", "!b:date")
	if _, switched := m.Switch(4, 2); switched {
		t.Error("indexes without the second change were enough")
	}
}

func TestOnlyWhatNoMappingWillUseIsRetired(t *testing.T) {
	m, _ := play(t, Mapping{}, "a:text b:text", "!a:date", "switch", "!a:keyword", "!a:path")
	for field, want := range map[Field]bool{
		{Name: "a"}: true, {Name: "a", Generation: 2}: false, {Name: "a", Generation: 4}: true, {Name: "a", Generation: 5}: false,
		{Name: "a", Generation: 6}: false, {Name: "b"}: false, {Name: "later"}: false,
	} {
		if m.IsRetired(field.IndexName()) != want || m.IsRetired(field.MisfitsName()) != want {
			t.Errorf("%+v: want %v", field, want)
		}
	}
}

func TestEachSourceIsReadByAllItsFieldsAndSearchedOnce(t *testing.T) {
	m, _ := play(t, Mapping{}, "a:text a>en:text:english a-b:text a.c:text ab:text k:keyword k>x:text k>y:text", "a>raw:keyword")
	var readers []Field
	for _, field := range m.AppendReaders(nil, "a") {
		readers = append(readers, *field)
	}
	if got := spell(readers); got != "a@0:text a.en@0:text:english a.raw@2:keyword" || len(m.AppendReaders(nil, "a.en")) > 0 {
		t.Errorf("the readers are %s", got)
	}
	if got := spell(m.DefaultFields()); got != "a@0:text a-b@0:text a.c@0:text ab@0:text k.x@0:text" {
		t.Errorf("the default fields are %s", got)
	}
}

func TestPendingSubFieldsCountTowardsTheLimit(t *testing.T) {
	var many strings.Builder
	for i := range MaxFields - 1 {
		fmt.Fprintf(&many, "f%d:text ", i)
	}
	if _, err := play(t, Mapping{}, many.String(), "f1>a:keyword", "!f2:date", "f1>b:keyword"); err == nil || !strings.Contains(err.Error(), `"f1.b" would be one more`) {
		t.Errorf("got %v", err)
	}
}

func TestABadDefinitionIsRefusedWithItsRemedy(t *testing.T) {
	date := func(format string) Field { return Field{Name: "a", Type: Date, Format: format} }
	for field, want := range map[Field]string{
		{Name: "id", Type: Text}:                       "cannot name a field",
		{Name: "b.raw", Parent: "a", Type: Keyword}:    `such as "a.keyword"`,
		{Name: "a.b.c", Parent: "a", Type: Keyword}:    "one more part",
		{Name: "a", Type: Keyword, Language: "sv"}:     "only a text field",
		{Name: "a", Type: Text, Format: "yyyy"}:        "only a date field",
		{Name: "a", Type: Text, Language: "xx"}:        "use one of ar, da",
		{Name: "a", Type: Text, Analyzer: "klingon"}:   "use one of arabic",
		{Name: "a", Type: Text, Analyzer: "english/9"}: "no analyzer",
		date("epoch_milis"):                            `"e" is not supported`,
		date("yyyy||"):                                 "no year",
		date("YYYY-MM"):                                `"YYYY" is not supported`,
		date("yyyy 'at"):                               "not closed",
		date("yyyy]["):                                 "pair up",
		date("yyyy[[[[[[[[[]]]]]]]]]"):                 "8 deep",
		date("yyyy hh:mm"):                             "go together",
		date(strings.Repeat("yyyy||", 16) + "yyyy"):    "16 date formats",
		date("yyyy" + strings.Repeat("-", 509)):        "512 bytes",
	} {
		if _, err := field.Resolve(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.100v: got %v, want %q", field, err, want)
		}
	}
}
