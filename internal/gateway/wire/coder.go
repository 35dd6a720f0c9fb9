package wire

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

const (
	// MaxDepth bounds the nesting of restrictions and variants, taken together.
	MaxDepth = 256
	// MaxElements bounds the elements of all the lists of one message.
	MaxElements = 16384
)

var le = binary.LittleEndian

// quirk is a place where the text of a specification, Samba and Wireshark disagree on the layout.
// The usual layout is that of Samba, which works with Windows.
type quirk uint8

const (
	// packedRowset has no padding before CRowsetProperties, as in the text of 2.2.3.4.
	packedRowset quirk = 1 << iota
	// packedGroups has none after an alias or a range's boundary, as in 2.2.1.22 and 2.2.1.25.
	packedGroups
	// reservedWord has one word after the count of sort sets, and none before each, as in 2.2.1.28.
	reservedWord
	// spacedElements starts even the elements of one or two bytes at multiples of four, as in 2.2.1.1.1.2.
	spacedElements
	// otherDecimal is the DECIMAL of the other protocol: 16 bytes in MS-WSP, and 12 in MS-MCIS.
	otherDecimal
	// noDummy leaves out _dummy, as MS-MCIS 4.1 does.
	noDummy
	// uncountedBoundary has one more boundary than cRange says, as Samba and Wireshark read 2.2.1.22. Here the text is the usual layout.
	uncountedBoundary
	endOfQuirks
)

// coder reads or writes one message. After a failure it reads zeros, so callers need check only at the end.
// Reading sets every field that it passes, since a body may be read several times.
type coder struct {
	protocol Protocol
	writing  bool
	buf      []byte
	at       int
	err      error
	// variation holds the quirks in force, and met those that had a bearing.
	variation, met  quirk
	depth, elements int
}

func (c *coder) fail(status Status, format string, args ...any) {
	if c.err == nil && !c.writing {
		c.err = status.Because("at byte %d: "+format, append([]any{c.at}, args...)...)
	}
}

func (c *coder) has(q quirk) bool {
	c.met |= q
	return c.variation&q != 0
}

// exact reports whether all was read but for padding.
func (c *coder) exact() bool { return c.err == nil && len(c.buf)-c.at < 8 }

// take returns the next n bytes, to be read or filled in, or nil if there are not so many.
func (c *coder) take(n uint64) []byte {
	if c.writing {
		c.buf = append(c.buf, make([]byte, n)...)
	}
	if n > uint64(len(c.buf)-c.at) {
		c.fail(InvalidParameter, "the message ends too early")
	}
	if c.err != nil {
		return nil
	}
	c.at += int(n)
	return c.buf[c.at-int(n) : c.at : c.at]
}

func (c *coder) align(n int) { c.take(uint64(-c.at & (n - 1))) }

// alignUnless pads to four bytes in the usual layout.
func (c *coder) alignUnless(q quirk) {
	if c.at%4 != 0 && !c.has(q) {
		c.align(4)
	}
}

func (c *coder) fixed(v []byte) {
	if place := c.take(uint64(len(v))); c.writing {
		copy(place, v)
	} else {
		clear(v[copy(v, place):])
	}
}

func (c *coder) bytes(v *[]byte, n uint32) {
	if place := c.take(uint64(n)); c.writing {
		copy(place, *v)
	} else {
		*v = append([]byte(nil), place...)
	}
}

func number[T ~uint8 | ~uint16 | ~uint32 | ~uint64](c *coder, v *T, size int) {
	var bytes [8]byte
	le.PutUint64(bytes[:], uint64(*v))
	if c.fixed(bytes[:size]); !c.writing {
		clear(bytes[size:])
		*v = T(le.Uint64(bytes[:]))
	}
}

func (c *coder) words(all ...*uint32) {
	for _, v := range all {
		number(c, v, 4)
	}
}

// word writes n, or reads a number in its place.
func (c *coder) word(n int) uint32 {
	v := uint32(n)
	c.words(&v)
	return v
}

// present writes a flag of one byte, or reads one in its place.
func (c *coder) present(is bool) bool {
	v := bit(is)
	number(c, &v, 1)
	return v != 0
}

// boolean is a word that must be 0 or 1.
func (c *coder) boolean(v *bool) {
	n := c.word(int(bit(*v)))
	if set(c, v, n == 1); n > 1 {
		c.fail(InvalidParameter, "%d is neither true nor false", n)
	}
}

func bit(is bool) uint8 {
	if is {
		return 1
	}
	return 0
}

// set stores what was read. Writing changes nothing of a body.
func set[T any](c *coder, field *T, value T) {
	if !c.writing {
		*field = value
	}
}

// blank empties what is about to be read.
func blank[T any](c *coder, field *T) { set(c, field, *new(T)) }

// counted is a number of UTF-16 units, and the units.
func (c *coder) counted(v *string) {
	data := toUTF16(*v)
	n := c.word(len(data) / 2)
	if place := c.take(2 * uint64(n)); c.writing {
		copy(place, data)
	} else {
		*v = fromUTF16(place)
	}
}

// terminated is UTF-16 with a zero at its end.
func (c *coder) terminated(v *string) {
	if c.writing {
		c.fixed(toUTF16(*v + "\x00"))
		return
	}
	start := c.at
	for unit := uint16(1); unit != 0; {
		number(c, &unit, 2)
	}
	*v = strings.TrimSuffix(fromUTF16(c.buf[start:c.at]), "\x00")
}

func toUTF16(text string) []byte {
	data := make([]byte, 0, 2*len(text))
	var units [2]uint16
	for _, r := range text {
		for _, unit := range utf16.AppendRune(units[:0], r) {
			data = le.AppendUint16(data, unit)
		}
	}
	return data
}

func fromUTF16(data []byte) string {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = le.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}

// list is a count, and so many elements.
func list[T any](c *coder, items *[]T, each func(*T, *coder)) {
	repeat(c, items, c.word(len(*items)), each)
}

// repeat allocates only for the elements that are really there, whatever n claims.
func repeat[T any](c *coder, items *[]T, n uint32, each func(*T, *coder)) {
	blank(c, items)
	for i := 0; uint32(i) < n && c.err == nil; i++ {
		if c.elements++; c.elements > MaxElements {
			c.fail(InvalidParameter, "the message has more than %d elements", MaxElements)
		}
		if !c.writing {
			*items = append(*items, *new(T))
		}
		each(&(*items)[i], c)
	}
}

func oneWord[T ~uint32](v *T, c *coder) { number(c, v, 4) }

// nested runs code one level deeper.
func (c *coder) nested(code func()) {
	if c.depth++; c.depth > MaxDepth {
		c.fail(TooComplex, "the message has more than %d levels", MaxDepth)
	}
	if c.err == nil {
		code()
	}
	c.depth--
}

// size passes a word that gives the size of a later part. Call what it returns at the end of that part.
func (c *coder) size() func(start int) {
	place := c.at
	claimed := c.word(0)
	return func(start int) {
		if c.writing {
			le.PutUint32(c.buf[place:], uint32(c.at-start))
		} else if uint64(claimed) > uint64(len(c.buf)-start) {
			c.fail(InvalidParameter, "a part of %d bytes does not fit in the message", claimed)
		}
	}
}
