package manual

import (
	"encoding/json"
	"flag"
	"fmt"
	"html"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestEveryBlockThatNeedsNoOtherProgramWorks(t *testing.T) { checkBlocks(t, false) }

var otherProgram = regexp.MustCompile(`\b(curl|openssl|testparm) `)

// needsOtherProgram reports whether checking a block runs a program that Go does not build. A request or a reply is checked with curl.
func needsOtherProgram(b, before block) bool {
	switch b.language {
	case "sh", "console":
		return otherProgram.MatchString(b.text)
	case "json", "xml":
		return true
	case "":
		return otherProgram.MatchString(before.text)
	}
	return false
}

// checkBlocks checks either the blocks that need another program, or the rest.
func checkBlocks(t *testing.T, withOtherPrograms bool) {
	kube := startKubernetes(t)
	for _, p := range readPages(t, "README.md", "docs/*.md") {
		for i, b := range p.blocks {
			var before block
			if i > 0 {
				before = p.blocks[i-1]
			}
			if needsOtherProgram(b, before) != withOtherPrograms {
				continue
			}
			t.Run(fmt.Sprintf("%s:%d", p.name, b.line), func(t *testing.T) {
				t.Parallel()
				check(t, kube, p.name, b, before)
			})
		}
	}
}

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "4") // The blocks mostly wait.
	m.Run()
}

// printed has, for the start of a block, what the text around it leads a reader to expect.
var printed = map[string]string{
	"make build":                        "Bleak House",
	"colonnade serve --data ./data ~/D": "harbour.txt",
	"curl -G":                           `"total":1`,
}

// check places a block by its language and its start. One that fits nowhere fails.
func check(t *testing.T, kube *kubernetes, page string, b, before block) {
	starts := func(prefix string) bool { return strings.HasPrefix(b.text, prefix) }
	s := shell{t, kube}
	switch {
	case b.language == "sh":
		out := s.run(b.text)
		for prefix, want := range printed {
			if starts(prefix) {
				contains(t, out, want)
			}
		}
	case b.language == "console":
		checkSession(s, b.text)
	case b.language == "yaml" && starts("apiVersion:"):
		kube.admit(t, b.text)
	case b.language == "yaml" && starts("spec:\n  podTemplate:"):
		kube.admit(t, "apiVersion: colonnade.dev/v1alpha1\nkind: IndexCluster\nmetadata: {name: demo}\n"+b.text)
	case b.language == "json" && starts(`{"op":`):
		contains(t, s.post("/v1/collections/books/search", `{"query": `+b.text+`}`), `"total":1`)
	case b.language == "json" && starts(`{"q":`):
		contains(t, s.post("/v1/collections/books/search", b.text), `"total":2`)
	case b.language == "json" && starts(`{"accepted":`):
		var got, want any
		out := s.run(`echo '{"title": "No id"}' >> books.jsonl` + "\n" + before.text)
		must(t, json.Unmarshal([]byte(out), &got))
		if must(t, json.Unmarshal([]byte(b.text), &want)); !reflect.DeepEqual(got, want) {
			t.Errorf("the reply is %s", out)
		}
	case b.language == "json" && starts(`{"running":`):
		// How far a rebuild has come is a matter of timing, so only the members are checked.
		example := json.NewDecoder(strings.NewReader(b.text))
		example.DisallowUnknownFields()
		must(t, example.Decode(new(client.RebuildStatus)))
		contains(t, s.run(before.text), `"running":`)
	case b.language == "xml" && starts("<document "):
		var reply struct{ Result string }
		out := s.post("/fsiadm/indexer_info/get_document", `{"doc_id": "42", "collection": "books"}`)
		must(t, json.Unmarshal([]byte(out), &reply))
		contains(t, html.UnescapeString(strings.ReplaceAll(reply.Result, "><", "> <")), b.text)
	case b.language == "" && starts("event:"):
		contains(t, s.run(before.text), b.text)
	case b.language == "" && starts("orders.csv:"):
		contains(t, s.run("! colonnade feed orders orders.csv 2>&1"), b.text)
	default:
		t.Errorf("this test cannot place a block of %s; give it a case:\n%s", page, b.text)
	}
}

// command is a line after a prompt, with its here-document if it has one.
var command = regexp.MustCompile(`(?m)^\$ (.*<<END\n(?s:.*?)^END\n|.*\n)`)

// checkSession runs the commands of a transcript, and compares what they print.
func checkSession(s shell, session string) {
	var script strings.Builder
	for _, match := range command.FindAllStringSubmatch(session, -1) {
		script.WriteString(match[1])
	}
	out := s.run(script.String())
	for line := range strings.Lines(command.ReplaceAllString(session, "")) {
		// No operator fills in a status here, so only the heads of kubectl's tables can agree.
		if !strings.Contains(line, ".colonnade.dev/") {
			contains(s.T, out, line)
		}
	}
}

// contains takes any run of white space for any other.
func contains(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(strings.Fields(got), " "), strings.Join(strings.Fields(want), " ")) {
		t.Errorf("want %s\nin %s", want, got)
	}
}
