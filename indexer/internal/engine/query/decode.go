package query

import (
	"encoding/binary"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
)

// Limits of an encoded query. They admit whatever a Parser does, which makes up to three nodes for each level that it counts.
const (
	maxEncodedBytes = 16 << 20
	maxEncodedDepth = 4 * MaxDepth
	maxEncodedNodes = MaxClauses * maxEncodedDepth
)

// Decode is the inverse of Encode. It refuses any value that a Parser would, so the result is safe to plan.
func Decode(data []byte) (Node, error) {
	if len(data) > maxEncodedBytes {
		return nil, fmt.Errorf("an encoded query has %d bytes; the limit is %d", len(data), maxEncodedBytes)
	}
	if len(data) == 0 || data[0] != encodingFormat {
		return nil, fmt.Errorf("an encoded query is not in the format %d", encodingFormat)
	}
	d := decoder{data: data, at: 1}
	node := d.node(0)
	if d.at < len(data) {
		d.fail("bytes after its end")
	}
	if d.err != nil {
		return nil, d.err
	}
	return node, nil
}

// decoder keeps its first error, and from then on returns zeros.
type decoder struct {
	data      []byte
	at, nodes int
	err       error
}

func (d *decoder) fail(what string) {
	if d.err == nil {
		d.err = fmt.Errorf("an encoded query has %s, at byte %d", what, d.at)
	}
	d.at = len(d.data)
}

// node relies on Go's rule that the calls in a composite literal happen from left to right.
func (d *decoder) node(depth int) Node {
	d.nodes++
	if depth > maxEncodedDepth || d.nodes > maxEncodedNodes {
		d.fail("too many nodes or levels")
	}
	switch tag := d.number(tagBoolean); tag {
	case tagAll:
		return All{}
	case tagNone:
		return None{}
	case tagTerm:
		return Term{d.target(), d.text()}
	case tagPhrase:
		return d.phrase()
	case tagPrefix:
		return Prefix{d.target(), d.text()}
	case tagRange:
		n := Range{d.target(), Bound{Text: d.text()}, Bound{Text: d.text()}}
		d.flags(&n.Lower.Open, &n.Lower.Exclusive, &n.Upper.Open, &n.Upper.Exclusive)
		return n
	case tagAbout:
		return About{d.target(), d.text(), d.language(true)}
	case tagLike:
		n := Like{Target: d.target(), Text: d.text(), Kind: Likeness(d.number(int(In))), Edits: d.number(pattern.MaxEdits)}
		d.flags(&n.Whole, &n.IgnoreCase)
		return n
	case tagBits:
		n := Bits{Target: d.target(), Mask: d.text()}
		d.flags(&n.All)
		return n
	default:
		return d.branch(tag, depth+1)
	}
}

func (d *decoder) branch(tag, depth int) Node {
	switch tag {
	case tagNear:
		return d.near(depth)
	case tagBoost:
		return Boost{Factor: d.factor(), Position: d.number(MaxBytes + 1), Node: d.node(depth)}
	case tagConstant:
		return Constant{Score: d.factor(), Node: d.node(depth)}
	case tagExtreme:
		var n Extreme
		d.flags(&n.Least)
		d.list(func() { n.Nodes = append(n.Nodes, d.node(depth)) })
		return n
	}
	n := Boolean{Minimum: Minimum(d.text())}
	if n.Minimum.Check() != nil {
		d.fail("a misspelt minimum")
	}
	d.list(func() { n.Clauses = append(n.Clauses, Clause{Occur(d.number(int(Filter))), d.node(depth)}) })
	return n
}

func (d *decoder) phrase() Phrase {
	n := Phrase{Target: d.target(), Text: d.text(), Slop: d.number(MaxSlop), Forms: Forms(d.number(int(LastPrefix)))}
	n.Language = d.language(n.Forms == Inflected)
	if n.Slop > 0 && n.Forms != Exact {
		d.fail("a phrase with both forms and a distance")
	}
	return n
}

func (d *decoder) near(depth int) Near {
	n := Near{Target: d.target(), Distance: d.number(MaxSlop)}
	d.list(func() {
		part, ok := d.node(depth).(Phrase)
		if !ok || part.Slop > 0 {
			d.fail("a part that cannot be near others")
		}
		n.Parts = append(n.Parts, part)
	})
	return n
}

// list reads a count, and calls element so many times. Nothing is allocated by the count alone.
func (d *decoder) list(element func()) {
	for left := d.number(maxEncodedNodes); left > 0 && d.err == nil; left-- {
		element()
	}
}

func (d *decoder) target() Target { return Target{d.text(), d.number(MaxBytes + 1)} }

func (d *decoder) number(most int) int {
	n, size := binary.Uvarint(d.data[d.at:])
	if size <= 0 || n > uint64(most) {
		d.fail("a number that is missing or too large")
		return 0
	}
	d.at += size
	return int(n)
}

func (d *decoder) take(size int) []byte {
	if size > len(d.data)-d.at {
		d.fail("a value that is cut short")
		return nil
	}
	d.at += size
	return d.data[d.at-size : d.at]
}

func (d *decoder) text() string {
	text := d.take(d.number(maxEncodedBytes))
	if !utf8.Valid(text) {
		d.fail("text that is not UTF-8")
	}
	return string(text)
}

func (d *decoder) factor() float32 {
	var bits [4]byte
	copy(bits[:], d.take(len(bits)))
	f := math.Float32frombits(binary.LittleEndian.Uint32(bits[:]))
	if !(f >= 0 && f <= MaxBoost) {
		d.fail("a score or a boost out of range")
	}
	return f
}

func (d *decoder) flags(flags ...*bool) {
	bits := d.number(1<<len(flags) - 1)
	for i, flag := range flags {
		*flag = bits>>i&1 != 0
	}
}

func (d *decoder) language(required bool) *pattern.Language {
	code := d.text()
	if code == "" && !required {
		return nil
	}
	language, err := pattern.LanguageNamed(code)
	if err != nil {
		d.fail("an unknown language")
	}
	return language
}
