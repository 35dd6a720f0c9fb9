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
	flattener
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

// Values returns the values of the stored document with the given id, which has passed a check under this mapping or an earlier one.
func (p *Parser) Values(id, source []byte, fields mapping.Mapping) ([]mapping.Value, error) {
	if err := p.read(source); err != nil {
		return nil, err
	}
	idLeaf, err := p.matchID(id)
	if err != nil {
		return nil, err
	}
	p.values = p.values[:0]
	for i, leaf := range p.leaves {
		if i == idLeaf || leaf.missing() {
			continue
		}
		field, known := fields.Lookup(leaf.name)
		if !known {
			return nil, fmt.Errorf("the collection has no field %q", leaf.name)
		}
		value, err := field.Parse(p.text(leaf.raw))
		if err != nil {
			return nil, err
		}
		p.values = append(p.values, value)
	}
	return p.values, nil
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

// fit returns the schema that takes the leaf: the same one, or one with a field added or widened.
func (p *Parser) fit(leaf leaf, fields mapping.Mapping) (mapping.Mapping, error) {
	field, known := fields.Lookup(leaf.name)
	if leaf.missing() || known && field.Type == mapping.Text {
		return fields, nil
	}
	text := p.text(leaf.raw)
	if !known {
		if len(fields.Fields) >= mapping.MaxFields {
			return fields, fmt.Errorf("field %q would be one more than the %d that a collection can have", leaf.name, mapping.MaxFields)
		}
		field = mapping.Field{Name: leaf.name, Type: infer(leaf.raw[0], text)}
		fields, _ = fields.With(field)
	}
	_, err := field.Parse(text)
	if err == nil || field.Declared {
		return fields, err
	}
	if wider := (mapping.Field{Name: field.Name, Type: mapping.Float}); field.Type == mapping.Integer {
		if _, err := wider.Parse(text); err == nil {
			fields, _ = fields.With(wider)
			return fields, nil
		}
	}
	return fields, fmt.Errorf("%w (a field takes its type from its first value, unless it is declared before)", err)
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
