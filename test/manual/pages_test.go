// Package manual runs the commands and manifests of README.md and docs/*.md,
// and follows their links. With -v, it lists what it only parses.
package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
)

const root = "../.."

// page is what the tests need of a Markdown file.
type page struct {
	name    string
	blocks  []block
	links   []string
	anchors map[string]bool
}

type block struct {
	language, text string
	line           int
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(data)
}

func readPages(t *testing.T, patterns ...string) (pages []page) {
	t.Helper()
	for _, pattern := range patterns {
		paths, _ := filepath.Glob(filepath.Join(root, pattern))
		if len(paths) == 0 {
			t.Fatalf("no page is named %s", pattern)
		}
		for _, path := range paths {
			pages = append(pages, readPage(t, strings.TrimPrefix(path, root+"/")))
		}
	}
	return pages
}

// notInAnchor is what GitHub drops from a heading to name it.
var notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)

func readPage(t *testing.T, name string) page {
	t.Helper()
	source := readFile(t, root, name)
	p, data := page{name: name, anchors: map[string]bool{}}, []byte(source)
	tree := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(data))
	must(t, ast.Walk(tree, func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if !entering {
			return ast.WalkContinue, nil
		}
		switch n := node.(type) {
		case *ast.FencedCodeBlock:
			line := strings.Count(source[:n.Lines().At(0).Start], "\n")
			p.blocks = append(p.blocks, block{string(n.Language(data)), string(n.Lines().Value(data)), line})
		case *ast.Link:
			p.links = append(p.links, string(n.Destination))
		case *ast.Image:
			p.links = append(p.links, string(n.Destination))
		case *ast.Heading:
			title := notInAnchor.ReplaceAllString(strings.ToLower(string(n.Lines().Value(data))), "")
			p.anchors[strings.ReplaceAll(title, " ", "-")] = true
		}
		return ast.WalkContinue, nil
	}))
	return p
}

func TestEveryLinkAndAnchorResolves(t *testing.T) {
	pages := map[string]page{}
	for _, p := range readPages(t, "*.md", "docs/*.md", "docs/*/*.md") {
		pages[p.name] = p
	}
	linked := map[string]bool{"README.md": true}
	for _, p := range pages {
		for _, link := range p.links {
			if strings.Contains(link, "://") {
				continue
			}
			path, anchor, _ := strings.Cut(link, "#")
			target := p.name
			if path != "" {
				target = filepath.Join(filepath.Dir(p.name), path)
				linked[target] = true
			}
			if _, err := os.Stat(filepath.Join(root, target)); err != nil {
				t.Errorf("%s links to %s, which is not there", p.name, link)
			} else if anchor != "" && !pages[target].anchors[anchor] {
				t.Errorf("%s links to %s, which is no heading", p.name, link)
			}
		}
	}
	for name := range pages {
		if !linked[name] {
			t.Errorf("no page links to %s", name)
		}
	}
}

func TestTheTestsThatBackTheDataPromiseExist(t *testing.T) {
	rows := regexp.MustCompile("`(.*)testdata(.*)` \\| `(Test.*)`").FindAllStringSubmatch(readFile(t, root, "docs/compatibility.md"), -1)
	if len(rows) == 0 {
		t.Fatal("the page names no test")
	}
	for _, row := range rows {
		dir := filepath.Join(root, "indexer", row[1])
		_, err := os.Stat(filepath.Join(dir, "testdata", row[2]))
		must(t, err)
		paths, _ := filepath.Glob(filepath.Join(dir, "*_test.go"))
		found := false
		for _, path := range paths {
			found = found || strings.Contains(readFile(t, path), "func "+row[3]+"(")
		}
		if !found {
			t.Errorf("%s has no %s", dir, row[3])
		}
	}
}
