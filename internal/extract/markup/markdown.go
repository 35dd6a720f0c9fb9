package markup

import (
	"bytes"
	"html"
	"io"
	"strings"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
	"go.yaml.in/yaml/v3"

	"github.com/colonnade-search/colonnade/internal/extract/prose"
)

const (
	// parsedBytes is how much of a file is parsed, since its tree can be a hundred times its size. The rest is plain text.
	parsedBytes = 1 << 20
	// maxMatterBytes bounds front matter. More is read as Markdown.
	maxMatterBytes = 64 << 10
)

// Markdown reads CommonMark in UTF-8, with front matter in YAML.
func Markdown(doc *prose.Document, r io.Reader) error {
	source, err := io.ReadAll(io.LimitReader(r, parsedBytes))
	if err != nil {
		return err
	}
	var rest []byte
	if len(source) == parsedBytes {
		end := bytes.LastIndexAny(source, " \r\n") + 1
		source, rest = source[:end], source[end:]
	}
	source = []byte(strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "").Replace(string(source)))
	source = frontMatter(doc, source)
	root := parser.NewParser(
		parser.WithBlockParsers(parser.DefaultBlockParsers()...),
		parser.WithInlineParsers(parser.DefaultInlineParsers()...),
		parser.WithParagraphTransformers(parser.DefaultParagraphTransformers()...),
	).Parse(text.NewReader(source))
	for block := root.FirstChild(); block != nil && doc.Title == ""; block = block.NextSibling() {
		if heading, ok := block.(*ast.Heading); ok {
			var title prose.Document
			if err := render(&title, heading, source); err != nil {
				return err
			}
			doc.Title = title.Text()
		}
	}
	if err := render(doc, root, source); err != nil {
		return err
	}
	return doc.Copy(io.MultiReader(bytes.NewReader(rest), r))
}

func render(doc *prose.Document, root ast.Node, source []byte) error {
	return ast.Walk(root, func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if node.Type() != ast.TypeInline {
			doc.Break()
		} else if node.Kind() == ast.KindImage {
			doc.Space()
		}
		if !entering {
			return ast.WalkContinue, nil
		}
		switch node := node.(type) {
		case *ast.Text:
			if value := node.Value(source); node.IsRaw() {
				doc.Add(string(value))
			} else {
				doc.Add(html.UnescapeString(string(util.UnescapePunctuations(value))))
			}
			if node.SoftLineBreak() || node.HardLineBreak() {
				doc.Space()
			}
		case *ast.Link:
			if _, afterLink := node.PreviousSibling().(*ast.Link); afterLink {
				doc.Space()
			}
		case *ast.AutoLink:
			doc.Add(string(node.Label(source)))
		case *ast.RawHTML:
			if name, _, _ := strings.Cut(strings.Trim(string(node.Segments.Value(source)), "</>"), " "); !isInline(strings.ToLower(name)) {
				doc.Space()
			}
		case *ast.CodeBlock, *ast.FencedCodeBlock:
			doc.Add(string(node.Lines().Value(source)))
		case *ast.HTMLBlock:
			block := node.Lines().Value(source)
			if node.HasClosure() {
				block = append(block, node.ClosureLine.Value(source)...)
			}
			return ast.WalkContinue, HTML(doc, bytes.NewReader(block))
		}
		return ast.WalkContinue, nil
	})
}

// frontMatter takes the properties from the start of source, and returns the rest. Their values are text too.
func frontMatter(doc *prose.Document, source []byte) []byte {
	matter, opened := bytes.CutPrefix(bytes.TrimLeft(source, "\n"), []byte("---"))
	matter, body, closed := bytes.Cut(matter, []byte("\n---"))
	if !opened || !closed || len(matter) > maxMatterBytes {
		return source
	}
	var root yaml.Node
	if yaml.Unmarshal(matter, &root) != nil || len(root.Content) == 0 || root.Content[0].Kind != yaml.MappingNode {
		if !looseMatter(doc, string(matter)) {
			return source
		}
		doc.BeginBody()
		return body
	}
	for pairs := root.Content[0].Content; len(pairs) >= 2; pairs = pairs[2:] {
		for _, value := range append([]*yaml.Node{pairs[1]}, pairs[1].Content...) {
			if value.Kind == yaml.ScalarNode && pairs[1].Kind != yaml.MappingNode {
				doc.SetProperty(strings.ToLower(pairs[0].Value), value.Value)
			}
		}
		addScalars(doc, pairs[1])
	}
	doc.BeginBody()
	return body
}

// looseMatter reads what is meant as front matter but is no YAML, as when a title has a colon and no quotes.
func looseMatter(doc *prose.Document, matter string) bool {
	isName := func(name string) bool {
		return name != "" && strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz_-") == ""
	}
	if first, _, found := strings.Cut(strings.TrimPrefix(matter, "\n"), ":"); !found || !isName(first) {
		return false
	}
	for line := range strings.Lines(matter) {
		if name, value, found := strings.Cut(line, ":"); found && isName(name) {
			line = strings.Trim(strings.TrimSpace(value), `"'`)
			doc.SetProperty(strings.ToLower(name), line)
		}
		doc.Line(line)
	}
	return true
}

func addScalars(doc *prose.Document, node *yaml.Node) {
	doc.Line(node.Value)
	for _, child := range node.Content {
		addScalars(doc, child)
	}
}
