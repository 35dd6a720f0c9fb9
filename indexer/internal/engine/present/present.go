// Package present owns what a hit shows of its document: chosen fields, snippets, and single values.
package present

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

// Limits of a shape.
const (
	maxSnippets     = 100
	maxSnippetWords = 500
	// hitBytes stands for the JSON around a hit or a piece.
	hitBytes = 48
)

// Presenter gives hits one shape. It serves one goroutine.
type Presenter struct {
	documents bool
	// choice is nil if a document is shown as it was fed.
	choice       *choice
	highlighters map[string]*highlighter
	// sources holds the names under which documents have the highlighted fields.
	sources map[string]bool
	parser  document.Parser
}

// New binds a shape to the query whose hits it shows. A user's faults come as *query.Error.
func New(s mapping.Mapping, node query.Node, shape Shape) (*Presenter, error) {
	p := &Presenter{documents: shape.Documents == nil || *shape.Documents}
	var err error
	if p.choice, err = newChoice(s, shape); err != nil || shape.Highlight == nil {
		return p, err
	}
	h := *shape.Highlight
	if len(h.Fields) > mapping.MaxFields {
		return nil, query.Errorf(0, "at most %d fields can be highlighted", mapping.MaxFields)
	}
	if h.Snippets < 0 || h.Snippets > maxSnippets || h.Words < 0 || h.Words > maxSnippetWords {
		return nil, query.Errorf(0, "a highlight can have 1 to %d snippets of 1 to %d words", maxSnippets, maxSnippetWords)
	}
	h.Fields = slices.Clone(h.Fields)
	for i, name := range h.Fields {
		if h.Fields[i], err = s.Spell(name); err != nil {
			return nil, query.Errorf(0, "%v", err)
		}
		if field, _ := s.Lookup(h.Fields[i]); field.Type != mapping.Text {
			return nil, query.Errorf(0, "cannot highlight %.300q: the collection has no text field of that name", name)
		}
	}
	marks, err := search.Marks(s, node)
	p.highlighters, p.sources = map[string]*highlighter{}, map[string]bool{}
	for _, mark := range marks {
		if len(h.Fields) > 0 && !slices.Contains(h.Fields, mark.Field) {
			continue
		}
		if p.highlighters[mark.Field] == nil {
			field, _ := s.Lookup(mark.Field)
			p.sources[field.Source()] = true
			p.highlighters[mark.Field] = &highlighter{field: field, snippets: cmp.Or(h.Snippets, 3), length: cmp.Or(h.Words, 24)}
		}
		p.highlighters[mark.Field].add(mark.Words)
	}
	return p, err
}

// Reads reports whether the shape needs the documents at all.
func (p *Presenter) Reads() bool { return p.documents || p.Highlights() }

// Highlights reports whether a hit may have snippets.
func (p *Presenter) Highlights() bool { return len(p.highlighters) > 0 }

// Whole reports whether a hit holds all of its document.
func (p *Presenter) Whole() bool { return p.documents && p.choice == nil }

// Show fills in a hit from its document, of which it keeps no part.
func (p *Presenter) Show(ctx context.Context, hit *Hit, stored []byte) (err error) {
	if p.Whole() {
		hit.Document = bytes.Clone(stored)
	} else if p.documents {
		if hit.Document, hit.Deferred, err = p.choice.apply(stored); err != nil {
			return err
		}
	}
	if !p.Highlights() {
		return nil
	}
	texts := map[string][][]byte{}
	err = p.parser.Texts(stored, func(field string, text []byte) {
		if p.sources[field] {
			texts[field] = append(texts[field], text)
		}
	})
	left := maxDocumentMatches
	for _, field := range slices.Sorted(maps.Keys(p.highlighters)) {
		h := p.highlighters[field]
		snippets, matches := h.highlight(ctx, texts[h.field.Source()], min(left, maxMatches))
		left -= matches
		if len(snippets) > 0 {
			if hit.Highlights == nil {
				hit.Highlights = map[string][]Snippet{}
			}
			hit.Highlights[field] = snippets
		}
	}
	return cmp.Or(err, ctx.Err())
}

// Size estimates the bytes of a hit in a reply.
func Size(hit *Hit) int {
	size := hitBytes + len(hit.ID) + len(hit.Document)
	for _, name := range hit.Deferred {
		size += len(name)
	}
	for _, snippets := range hit.Highlights {
		for _, snippet := range snippets {
			for _, piece := range snippet {
				size += hitBytes + len(piece.Text)
			}
		}
	}
	return size
}

// Spelling returns a text field's value as a document has it, given the JSON of its key. Of a long value it returns the start and an ellipsis.
func Spelling(stored []byte, source string, key json.RawMessage) json.RawMessage {
	var (
		wanted   string
		analyzer analysis.Analyzer
	)
	if json.Unmarshal(key, &wanted) != nil {
		return key
	}
	spelled, long := analysis.CutLongKey([]byte(wanted))
	found := false
	_ = new(document.Parser).Texts(stored, func(name string, text []byte) { // The folded form will do.
		if !found && name == source && string(analyzer.AppendWholeKey(nil, text)) == wanted {
			spelled, long, found = text, len(text) > analysis.MaxWholeBytes, true
		}
	})
	value := string(spelled)
	if long {
		value = string(analysis.LongPrefix(spelled)) + "…"
	}
	encoded, _ := json.Marshal(value) // A string always encodes.
	return encoded
}
