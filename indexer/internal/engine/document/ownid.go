package document

import "errors"

// OwnID returns the id that a source holds, as Check finds it, or nil if it holds none. It does not look at the types.
func (p *Parser) OwnID(source []byte) ([]byte, error) {
	if err := p.read(source); err != nil {
		return nil, err
	}
	leaf, err := p.findID()
	if errors.Is(err, errNoID) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	id := p.text(p.leaves[leaf].raw)
	return id, CheckID(id)
}
