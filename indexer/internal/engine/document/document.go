// Package document owns the step from a line of JSON to an id and typed values.
package document

import (
	"bytes"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Limits of a document.
const (
	MaxIDBytes = 1024
	MaxDepth   = 32
	MaxValues  = 100_000
)

// Parser reads documents. What it returns is valid until its next call. The zero value is ready to use.
type Parser struct {
	// AllowMisfits makes a check pass values that do not fit their field. It is for documents that were stored under an earlier definition.
	AllowMisfits bool

	flattener
	readers  []*mapping.Field
	unquoted []byte
	values   []mapping.Value
}

// Check checks a document that holds its own id. It returns that id, and the mapping with
// the fields that the document adds or widens. An error means that the document must be refused.
func (p *Parser) Check(source []byte, m mapping.Mapping) ([]byte, mapping.Mapping, error) {
	if err := p.read(source); err != nil {
		return nil, m, err
	}
	idLeaf, err := p.findID()
	if err != nil {
		return nil, m, err
	}
	id := p.text(p.leaves[idLeaf].raw)
	if err := CheckID(id); err != nil {
		return nil, m, err
	}
	if m, err = p.checkLeaves(idLeaf, m); err != nil {
		return nil, m, err
	}
	return id, m, nil
}

// CheckSource is like Check for a document whose id is given beside its source. The source need not hold the id.
// If it has a top-level "id", that must be the given one.
func (p *Parser) CheckSource(id, source []byte, m mapping.Mapping) (mapping.Mapping, error) {
	if err := CheckID(id); err != nil {
		return m, err
	}
	if err := p.read(source); err != nil {
		return m, err
	}
	idLeaf, err := p.matchID(id)
	if err != nil {
		return m, err
	}
	return p.checkLeaves(idLeaf, m)
}

// CheckLimits checks that source is one JSON object within the limits on depth, values and names.
// It looks at neither the id, the types nor the size.
func (p *Parser) CheckLimits(source []byte) error { return p.read(source) }

// checkLeaves returns m with the fields that the leaves add or widen. With an error it returns m as it was.
func (p *Parser) checkLeaves(idLeaf int, m mapping.Mapping) (mapping.Mapping, error) {
	grown := m
	for i, leaf := range p.leaves {
		if i == idLeaf {
			continue
		}
		var err error
		if grown, err = p.fit(leaf, grown); err != nil {
			return m, err
		}
	}
	return grown, nil
}

// Texts visits the values of a document, or of a part of one, as text.
func (p *Parser) Texts(line []byte, visit func(field string, text []byte)) error {
	if err := p.read(line); err != nil {
		return err
	}
	for _, leaf := range p.leaves {
		visit(leaf.name, p.text(leaf.raw))
	}
	return nil
}

// read flattens a source into p.leaves.
func (p *Parser) read(source []byte) error {
	p.unquoted = p.unquoted[:0]
	return p.flatten(source)
}

// missing is true for an empty string, which is how exports write an empty cell of any type.
func (l leaf) missing() bool { return len(l.raw) == len(`""`) && l.raw[0] == '"' }

// text returns a string's content, or the spelling of a number or boolean.
func (p *Parser) text(raw []byte) []byte {
	if raw[0] != '"' {
		return raw
	}
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1]
	}
	start := len(p.unquoted)
	p.unquoted, _ = jsontext.AppendUnquote(p.unquoted, raw) // The decoder has checked it.
	return p.unquoted[start:]
}

// fit returns the mapping that takes the leaf: the same one, or one with a field added or widened.
func (p *Parser) fit(leaf leaf, m mapping.Mapping) (mapping.Mapping, error) {
	if leaf.missing() {
		return m, nil
	}
	p.readers = m.AppendReaders(p.readers[:0], leaf.name)
	if len(p.readers) == 0 {
		return p.addField(leaf, m)
	}
	for _, field := range p.readers {
		if field.Type == mapping.Text || m.IsOutgoing(field) {
			continue
		}
		text := p.text(leaf.raw)
		_, err := field.Parse(text)
		switch {
		case err == nil, field.Declared && p.AllowMisfits:
			continue
		case field.Declared:
			return m, err
		}
		wider := mapping.Field{Name: field.Name, Type: mapping.Float}
		if _, floatErr := wider.Parse(text); field.Type != mapping.Integer || floatErr != nil {
			return m, fmt.Errorf("%w (a field takes its type from its first value, unless it is declared before)", err)
		}
		m, _ = m.With(wider)
	}
	return m, nil
}

// addField returns the mapping with a field for a leaf that no field reads.
func (p *Parser) addField(leaf leaf, m mapping.Mapping) (mapping.Mapping, error) {
	subField, taken := m.Target(leaf.name)
	switch {
	case taken && p.AllowMisfits:
		return m, nil
	case taken:
		return m, fmt.Errorf("%q is a sub-field, which takes its values from %q; leave it out of the document", leaf.name, subField.Parent)
	case m.Full():
		return m, fmt.Errorf("field %q would be one more than the %d that a collection can have", leaf.name, mapping.MaxFields)
	}
	m, _ = m.With(mapping.Field{Name: leaf.name, Type: infer(leaf.raw[0], p.text(leaf.raw))})
	return p.fit(leaf, m)
}

func infer(first byte, text []byte) mapping.Type {
	switch {
	case first == '"' && mapping.IsDate(text):
		return mapping.Date
	case first == '"':
		return mapping.Text
	case first == 't', first == 'f':
		return mapping.Boolean
	case bytes.ContainsAny(text, ".eE"):
		return mapping.Float
	}
	return mapping.Integer
}
