package query

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
)

// encodingFormat is the first byte of an encoded query. docs/formats/query.md describes the rest.
const encodingFormat = 1

// The byte that starts each kind of node. Indexers of different releases exchange these, so a new kind goes at the end.
const (
	tagAll = iota
	tagNone
	tagTerm
	tagPhrase
	tagPrefix
	tagRange
	tagNear
	tagAbout
	tagLike
	tagBits
	tagBoost
	tagConstant
	tagExtreme
	tagBoolean
)

// Encode returns a query in the form in which it travels between indexers.
func Encode(node Node) ([]byte, error) {
	e := encoder{data: append(make([]byte, 0, 64), encodingFormat)}
	e.node(node)
	return e.data, e.err
}

type encoder struct {
	data []byte
	err  error
}

func (e *encoder) node(node Node) {
	switch n := node.(type) {
	case All:
		e.number(tagAll)
	case None:
		e.number(tagNone)
	case Term:
		e.leaf(tagTerm, n.Target, n.Text)
	case Phrase:
		e.leaf(tagPhrase, n.Target, n.Text)
		e.number(n.Slop)
		e.number(int(n.Forms))
		e.language(n.Language)
	case Prefix:
		e.leaf(tagPrefix, n.Target, n.Text)
	case Range:
		e.leaf(tagRange, n.Target, n.Lower.Text)
		e.text(n.Upper.Text)
		e.flags(n.Lower.Open, n.Lower.Exclusive, n.Upper.Open, n.Upper.Exclusive)
	case About:
		e.leaf(tagAbout, n.Target, n.Text)
		e.language(n.Language)
	case Like:
		e.leaf(tagLike, n.Target, n.Text)
		e.number(int(n.Kind))
		e.number(n.Edits)
		e.flags(n.Whole, n.IgnoreCase)
	case Bits:
		e.leaf(tagBits, n.Target, n.Mask)
		e.flags(n.All)
	default:
		e.branch(node)
	}
}

func (e *encoder) branch(node Node) {
	switch n := node.(type) {
	case Near:
		e.number(tagNear)
		e.target(n.Target)
		e.number(n.Distance)
		e.number(len(n.Parts))
		for _, part := range n.Parts {
			e.node(part)
		}
	case Boost:
		e.number(tagBoost)
		e.factor(n.Factor)
		e.number(n.Position)
		e.node(n.Node)
	case Constant:
		e.number(tagConstant)
		e.factor(n.Score)
		e.node(n.Node)
	case Extreme:
		e.number(tagExtreme)
		e.flags(n.Least)
		e.number(len(n.Nodes))
		for _, part := range n.Nodes {
			e.node(part)
		}
	case Boolean:
		e.number(tagBoolean)
		e.text(string(n.Minimum))
		e.number(len(n.Clauses))
		for _, clause := range n.Clauses {
			e.number(int(clause.Occur))
			e.node(clause.Node)
		}
	default:
		e.err = fmt.Errorf("a query node of type %T has no encoding", node)
	}
}

func (e *encoder) leaf(tag int, target Target, text string) {
	e.number(tag)
	e.target(target)
	e.text(text)
}

func (e *encoder) target(target Target) {
	e.text(target.Field)
	e.number(target.Position)
}

func (e *encoder) number(n int) { e.data = binary.AppendUvarint(e.data, uint64(n)) }

func (e *encoder) factor(f float32) {
	e.data = binary.LittleEndian.AppendUint32(e.data, math.Float32bits(f))
}

func (e *encoder) text(text string) {
	e.number(len(text))
	e.data = append(e.data, text...)
}

func (e *encoder) flags(flags ...bool) {
	bits := 0
	for i, set := range flags {
		if set {
			bits |= 1 << i
		}
	}
	e.number(bits)
}

func (e *encoder) language(l *pattern.Language) {
	if l == nil {
		e.text("")
	} else {
		e.text(l.Code())
	}
}
