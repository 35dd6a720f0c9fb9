package fsiadm

import (
	"encoding/xml"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestTheManualMapsEveryName(t *testing.T) {
	read := func(path string) []byte {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	sections := strings.Split(string(read("../../../../docs/fsiadm.md")), "\n## ")
	// mapped wants a row of the section's table with each name in its own cell, from the first.
	mapped := func(section string, names ...string) {
		t.Helper()
		at := slices.IndexFunc(sections, func(s string) bool { return strings.HasPrefix(s, section+"\n") })
		if at < 0 {
			t.Fatalf("the manual has no section %q", section)
		}
		for line := range strings.Lines(sections[at]) {
			cells := strings.Split(line, "|")[1:]
			matches := len(cells) > len(names)
			for i, name := range names {
				matches = matches && strings.Contains(cells[i], name)
			}
			if matches {
				return
			}
		}
		t.Errorf("the section %q of the manual has no row for %v", section, names)
	}
	code := func(name string) string { return "`" + name + "`" }

	for name, known := range interfaces {
		for method, m := range known.methods {
			signature := code(method)
			if len(m.arguments) > 0 {
				signature += "(" + code(strings.Join(m.arguments, "`, `")) + ")"
			}
			mapped(name, signature)
		}
	}
	for _, callback := range []string{"contents", "collection_contents", "finished", "unindexed_document", "duplicate_document"} {
		mapped("Callbacks", code("report_"+callback))
	}
	for _, exception := range []string{unknownCollection, invalidArguments, systemException} {
		mapped("Exceptions", code(exception))
	}

	var schema struct {
		Elements []struct {
			Name       string `xml:"name,attr"`
			Attributes []struct {
				Name string `xml:"name,attr"`
			} `xml:"complexType>attribute"`
		} `xml:"element"`
	}
	if err := xml.Unmarshal(read("../../../testdata/status.xsd"), &schema); err != nil || len(schema.Elements) == 0 {
		t.Fatalf("the schema has %d elements: %v", len(schema.Elements), err)
	}
	for _, element := range schema.Elements {
		if len(element.Attributes) == 0 {
			t.Errorf("found no attribute of %s in the schema", element.Name)
		}
		for _, attribute := range element.Attributes {
			mapped("The status XML", code(element.Name), code(attribute.Name))
		}
	}

	for field := range reflect.TypeFor[client.ContentIndexState]().Fields() {
		if field.Name != "States" {
			mapped("The CI state", code(field.Tag.Get("json")))
		}
	}
	for bit, flag := range client.StateNames(-1) {
		mapped("The CI state", code(flag), fmt.Sprintf(" %#x ", 1<<bit))
	}
}
