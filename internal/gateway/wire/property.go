package wire

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

// GUID is in the order of the wire (MS-DTYP 2.3.4.2).
type GUID [16]byte

// ParseGUID is for constants, and panics on any other text than 8-4-4-4-12 digits.
func ParseGUID(text string) GUID {
	data, err := hex.DecodeString(strings.ReplaceAll(text, "-", ""))
	if err != nil {
		panic(err)
	}
	return GUID(data).swapped()
}

func (g GUID) swapped() GUID {
	slices.Reverse(g[:4])
	slices.Reverse(g[4:6])
	slices.Reverse(g[6:8])
	return g
}

func (g GUID) String() string {
	g = g.swapped()
	return fmt.Sprintf("%x-%x-%x-%x-%x", g[:4], g[4:6], g[6:8], g[8:10], g[10:])
}

// Property is a CFullPropSpec (2.2.1.2). It has either an ID or a Name, which is read in lower case.
type Property struct {
	Set  GUID
	ID   uint32
	Name string
}

func (p Property) String() string {
	if p.Name != "" {
		return fmt.Sprintf("%s/%.64q", p.Set, p.Name)
	}
	return fmt.Sprintf("%s/%d", p.Set, p.ID)
}

func (p *Property) code(c *coder) {
	blank(c, p)
	c.align(8)
	c.fixed(p.Set[:])
	switch kind := c.word(int(bit(p.Name == ""))); kind {
	case 0:
		c.counted(&p.Name)
		set(c, &p.Name, strings.ToLower(p.Name))
	case 1:
		c.words(&p.ID)
	default:
		c.fail(InvalidParameter, "%d is no kind of property", kind)
	}
}
