package wire

import "math"

// Node is the type of a [Restriction].
type Node uint32

// The types of 2.2.1.17, without RT.
const (
	None           Node = 0x00
	And            Node = 0x01
	Or             Node = 0x02
	Not            Node = 0x03
	Content        Node = 0x04
	Comparison     Node = 0x05 // RTProperty
	Proximity      Node = 0x06
	Weighted       Node = 0x07 // RTVector
	Natural        Node = 0x08
	Scope          Node = 0x09
	CoerceAdd      Node = 0x0A
	CoerceMultiply Node = 0x0B
	CoerceAbsolute Node = 0x0C
	ReuseWhere     Node = 0x11
	Phrase         Node = 0x00FFFFFD
	// phraseMCIS is read as Phrase.
	phraseMCIS Node = 0xFFFFFFFD
)

// Relation is the _relop of a [Comparison] (2.2.1.7).
type Relation uint32

// The relations, and the two masks for vectors.
const (
	Less Relation = iota
	LessOrEqual
	Greater
	GreaterOrEqual
	Equal
	NotEqual
	Matches
	AllBits
	SomeBits

	ForAll Relation = 0x100
	ForAny Relation = 0x200
)

// The methods of a [Content] restriction (2.2.1.3).
const (
	Exact = iota
	Prefix
	Inflect
)

// The methods of a [Weighted] restriction (2.2.1.11).
const (
	RankMin = iota
	RankMax
	RankInner
	RankDice
	RankJaccard
)

// Restriction is a CRestriction (2.2.1.17). Each type uses only some of the fields.
type Restriction struct {
	Type     Node
	Weight   uint32
	Children []Restriction
	Property Property
	// Text is a phrase, or the path of a scope.
	Text   string
	Locale uint32
	// Method generates the forms of a word, or the rank of a vector.
	Method             uint32
	Relation           Relation
	Value              Variant
	Recursive, Virtual bool
	Coercion           float32
	Where              uint32
}

func (r *Restriction) code(c *coder) {
	c.align(4)
	node := r.Type
	if node == Phrase && c.protocol == MCIS {
		node = phraseMCIS
	}
	c.words((*uint32)(&node), &r.Weight)
	if node == phraseMCIS {
		node = Phrase
	}
	set(c, &r.Type, node)
	c.nested(func() { r.codeNode(c) })
}

func (r *Restriction) codeNode(c *coder) {
	switch r.Type {
	case None:
	case And, Or, Proximity, Phrase:
		list(c, &r.Children, (*Restriction).code)
	case Not:
		repeat(c, &r.Children, 1, (*Restriction).code)
	case Weighted:
		list(c, &r.Children, (*Restriction).code)
		c.align(4)
		c.words(&r.Method)
	case Content, Natural:
		r.codePhrase(c)
	case Comparison:
		c.words((*uint32)(&r.Relation))
		r.Property.code(c)
		if r.Value.code(c); c.protocol == WSP {
			c.align(4)
			c.words(&r.Locale)
		}
	case Scope:
		start := c.at
		c.counted(&r.Text)
		length := (c.at - start - 4) / 2
		if c.align(4); c.word(length) != uint32(length) {
			c.fail(InvalidParameter, "a scope has two lengths")
		}
		c.boolean(&r.Recursive)
		c.boolean(&r.Virtual)
	case CoerceAdd, CoerceMultiply, CoerceAbsolute:
		bits := math.Float32bits(r.Coercion)
		c.words(&bits)
		set(c, &r.Coercion, math.Float32frombits(bits))
		repeat(c, &r.Children, 1, (*Restriction).code)
	case ReuseWhere:
		c.words(&r.Where)
	default:
		// No other type can be honoured, so nothing that follows it matters.
		c.fail(InvalidRestriction, "restrictions of the type 0x%X are not supported", uint32(r.Type))
	}
}

func (r *Restriction) codePhrase(c *coder) {
	r.Property.code(c)
	c.align(4)
	if c.counted(&r.Text); r.Text == "" {
		c.fail(InvalidParameter, "a phrase is empty")
	}
	c.align(4)
	if c.words(&r.Locale); r.Type == Content {
		c.words(&r.Method)
	}
}
