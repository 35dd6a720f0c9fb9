package document

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// noLeaf is the index of the id's leaf in a source that does not hold its id.
const noLeaf = -1

var (
	errIDType     = errors.New(`"id" must be a string or a number`)
	errNoID       = errors.New(`the document has no "id" that is a string or a number`)
	errSeveralIDs = errors.New(`the document spells "id" in several ways; name the right one "id"`)
)

// CheckID refuses an id that no document can have.
func CheckID(id []byte) error {
	if len(id) == 0 || len(id) > MaxIDBytes {
		return fmt.Errorf("the id has %d bytes, and must have 1 to %d", len(id), MaxIDBytes)
	}
	return nil
}

// findID returns which leaf is the id: "id" itself, or else its one spelling in another letter case.
func (p *Parser) findID() (int, error) {
	found, spellings := noLeaf, 0
	for i, leaf := range p.leaves {
		if !strings.EqualFold(leaf.name, mapping.IDField) {
			continue
		}
		exact := leaf.name == mapping.IDField
		usable := leaf.top && leaf.raw[0] != 't' && leaf.raw[0] != 'f'
		switch {
		case usable && exact:
			return i, nil
		case exact:
			return noLeaf, errIDType
		case usable:
			found, spellings = i, spellings+1
		}
	}
	switch spellings {
	case 0:
		return noLeaf, errNoID
	case 1:
		return found, nil
	}
	return noLeaf, errSeveralIDs
}

// matchID returns which leaf repeats the given id, or noLeaf. A key such as "ID" that holds another value is an ordinary field.
func (p *Parser) matchID(id []byte) (int, error) {
	i, err := p.findID()
	switch {
	case errors.Is(err, errIDType):
		return noLeaf, err
	case i == noLeaf:
		return noLeaf, nil
	}
	inside := p.text(p.leaves[i].raw)
	switch {
	case bytes.Equal(inside, id):
		return i, nil
	case p.leaves[i].name == mapping.IDField:
		return noLeaf, fmt.Errorf(`the document has the "id" %.40q, but is written under the id %.40q; make them equal, or leave "id" out`, inside, id)
	}
	return noLeaf, nil
}
