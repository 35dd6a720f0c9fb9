// Package document owns the step from a line of JSON to an id and typed values.
package document

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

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

// Check returns a document's id, and the schema grown by the fields that the
// document adds or widens. An error means that the document must be refused.
func (p *Parser) Check(line []byte, fields mapping.Mapping) ([]byte, mapping.Mapping, error) {
	idLeaf, err := p.start(line)
	if err != nil {
		return nil, fields, err
	}
	id := p.text(p.leaves[idLeaf].raw)
	if err := CheckID(id); err != nil {
		return nil, fields, err
	}
	grown := fields
	for i, leaf := range p.leaves {
		if i == idLeaf {
			continue
		}
		if grown, err = p.fit(leaf, grown); err != nil {
			return nil, fields, err
		}
	}
	return id, grown, nil
}

// Values returns the values of a document that has passed Check under this schema or an earlier one.
func (p *Parser) Values(line []byte, fields mapping.Mapping) ([]mapping.Value, error) {
	idLeaf, err := p.start(line)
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
	p.unquoted = p.unquoted[:0]
	if err := p.flatten(line); err != nil {
		return err
	}
	for _, leaf := range p.leaves {
		visit(leaf.name, p.text(leaf.raw))
	}
	return nil
}

// CheckID refuses an id that no document can have.
func CheckID(id []byte) error {
	if len(id) == 0 || len(id) > MaxIDBytes {
		return fmt.Errorf("the id has %d bytes, and must have 1 to %d", len(id), MaxIDBytes)
	}
	return nil
}

// start flattens the line and returns which leaf is the id: "id" itself, or else its one spelling in another case.
func (p *Parser) start(line []byte) (int, error) {
	p.unquoted = p.unquoted[:0]
	if err := p.flatten(line); err != nil {
		return 0, err
	}
	found, spellings := 0, 0
	for i, leaf := range p.leaves {
		if !strings.EqualFold(leaf.name, mapping.IDField) {
			continue
		}
		exact := leaf.name == mapping.IDField
		switch usable := leaf.top && leaf.raw[0] != 't' && leaf.raw[0] != 'f'; {
		case usable && exact:
			return i, nil
		case exact:
			return 0, errors.New(`"id" must be a string or a number`)
		case usable:
			found, spellings = i, spellings+1
		}
	}
	switch spellings {
	case 0:
		return 0, errors.New(`the document has no "id" that is a string or a number`)
	case 1:
		return found, nil
	}
	return 0, errors.New(`the document spells "id" in several ways; name the right one "id"`)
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
