package document

import (
	"fmt"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Values returns the values of a stored document under the names that it has for them, without those that do not fit their field.
func (p *Parser) Values(id, source []byte, m mapping.Mapping) ([]mapping.Value, error) {
	return p.collect(id, source, func(name string, text []byte) bool {
		field, known := m.Lookup(name)
		if value, err := field.Parse(text); known && err == nil {
			p.values = append(p.values, value)
		}
		return known
	})
}

// IndexValues returns what a segment holds of a stored document: each value once for every current and next definition
// that reads it, under that definition's index name. A value that does not fit one leaves an entry among its misfits.
func (p *Parser) IndexValues(id, source []byte, m mapping.Mapping) ([]mapping.Value, error) {
	return p.collect(id, source, func(name string, text []byte) bool {
		p.readers = m.AppendReaders(p.readers[:0], name)
		for _, field := range p.readers {
			value, err := field.Parse(text)
			if err != nil {
				value = mapping.Value{Field: field.MisfitsName(), Type: mapping.Boolean}
			} else if field.Generation > 0 {
				value.Field = field.IndexName()
			}
			p.values = append(p.values, value)
		}
		if len(p.readers) > 0 {
			return true
		}
		// The document was checked just before a sub-field took the name.
		_, isSubField := m.Target(name)
		return isSubField
	})
}

// collect has add put each value of a stored document into p.values. Add reports whether the mapping knows the name.
func (p *Parser) collect(id, source []byte, add func(name string, text []byte) (known bool)) ([]mapping.Value, error) {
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
		if known := add(leaf.name, p.text(leaf.raw)); !known {
			return nil, fmt.Errorf("the collection has no field %q", leaf.name)
		}
	}
	return p.values, nil
}

// Misfit returns why the first value of a stored document that does not fit a field does not, or "" if all fit.
func (p *Parser) Misfit(source []byte, field mapping.Field) (reason string, err error) {
	err = p.Texts(source, func(name string, text []byte) {
		if reason != "" || name != field.Source() || len(text) == 0 {
			return
		}
		if _, err := field.Parse(text); err != nil {
			reason = err.Error()
		}
	})
	return reason, err
}
