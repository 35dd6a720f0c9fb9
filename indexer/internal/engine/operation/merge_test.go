package operation

import (
	"bytes"
	"encoding/json"
	"reflect"
	"testing"

	"github.com/go-json-experiment/json/jsontext"
)

// merges holds documents, patches and results. No result means no change.
var merges = [][3]string{
	{`{"a":"b"}`, `{"a":"c"}`, `{"a":"c"}`},
	{`{"a":"b"}`, `{ "b":"c" }`, `{"a":"b","b":"c"}`},
	{`{"a":"b","b":"c"}`, `{"a":null}`, `{"b":"c"}`},
	{`{"a":["b"]}`, `{"a":"c"}`, `{"a":"c"}`},
	{`{"a":{"b":"c"}}`, `{"a":{"b":"d","c":null}}`, `{"a":{"b":"d"}}`},
	{`{"a":[{"b":"c"}]}`, `{"a":[1]}`, `{"a":[1]}`},
	{`{"e":null}`, `{"a":1}`, `{"e":null,"a":1}`},
	{`{}`, `{"a":{"bb":{"ccc":null}}}`, `{"a":{"bb":{}}}`},
	{`{"a":1}`, `{"a":{}}`, `{"a":{}}`},
	{"{ \"z\" : 1.50 ,\n\"\\u0061\": 1, \"s\":\"\\u00e9\" }", `{"a":2}`, "{ \"z\" : 1.50 ,\n\"\\u0061\": 2, \"s\":\"\\u00e9\" }"},
	{`{"n":9007199254740993}`, `{"n":9007199254740992}`, `{"n":9007199254740992}`},
	{`{"a":1}`, `{}`},
	{`{"a":1}`, `{"a":1,"b":null}`},
	{`{"a":{"b":"\u00e9"}}`, `{"a":{"b":"é"}}`},
	{`{"a":[{"x":1, "y":2}]}`, `{"a":[ {"y":2,"x":1} ]}`},
}

func TestAMergeChangesOnlyWhatThePatchNames(t *testing.T) {
	for _, c := range merges {
		merged, changed, err := Merge([]byte(c[0]), []byte(c[1]))
		if err != nil || changed != (c[2] != "") || changed && string(merged) != c[2] || !changed && string(merged) != c[0] {
			t.Errorf("%s with %s gave %s (changed: %t, %v); want %q", c[0], c[1], merged, changed, err, c[2])
		}
	}
}

// mergePatch is the pseudocode of RFC 7396, section 2.
func mergePatch(target, patch any) any {
	changes, isObject := patch.(map[string]any)
	if !isObject {
		return patch
	}
	merged, isObject := target.(map[string]any)
	if !isObject {
		merged = map[string]any{}
	}
	for name, value := range changes {
		if value == nil {
			delete(merged, name)
		} else {
			merged[name] = mergePatch(merged[name], value)
		}
	}
	return merged
}

func FuzzAMergeAgreesWithRFC7396(f *testing.F) {
	for _, c := range merges {
		f.Add([]byte(c[0]), []byte(c[1]))
	}
	parse := func(text []byte) (object map[string]any) {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		if !jsontext.Value(text).IsValid() || decoder.Decode(&object) != nil {
			return nil
		}
		return object
	}
	f.Fuzz(func(t *testing.T, document, patch []byte) {
		merged, changed, err := Merge(document, patch)
		if parse(document) == nil || parse(patch) == nil {
			return
		}
		want := mergePatch(parse(document), parse(patch))
		if err != nil || !reflect.DeepEqual(any(parse(merged)), want) || changed == reflect.DeepEqual(any(parse(document)), want) {
			t.Errorf("%s with %s gave %s (changed: %t, %v); want %v", document, patch, merged, changed, err, want)
		}
	})
}
