package wire

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Type is the type of a [Variant].
type Type uint16

// The types of 2.2.1.1, without VT_.
const (
	Empty            Type = 0x00
	Null             Type = 0x01
	I2               Type = 0x02
	I4               Type = 0x03
	R4               Type = 0x04
	R8               Type = 0x05
	Currency         Type = 0x06
	Date             Type = 0x07
	BSTR             Type = 0x08
	ErrorCode        Type = 0x0A
	Bool             Type = 0x0B
	Any              Type = 0x0C // VT_VARIANT
	Decimal          Type = 0x0E
	I1               Type = 0x10
	UI1              Type = 0x11
	UI2              Type = 0x12
	UI4              Type = 0x13
	I8               Type = 0x14
	UI8              Type = 0x15
	Int              Type = 0x16
	UInt             Type = 0x17
	LPSTR            Type = 0x1E
	LPWSTR           Type = 0x1F
	CompressedLPWSTR Type = 0x23
	FileTime         Type = 0x40
	Blob             Type = 0x41
	BlobObject       Type = 0x46
	// Clipboard is VT_CF as Windows numbers it. The specification gives it the number of UI1.
	Clipboard Type = 0x47
	CLSID     Type = 0x48

	Vector Type = 0x1000
	Array  Type = 0x2000
)

// Size is the number of bytes of a value, or 0 if that is not fixed.
func (t Type) Size() int {
	switch t {
	case I1, UI1:
		return 1
	case I2, UI2, Bool:
		return 2
	case I4, UI4, R4, Int, UInt, ErrorCode:
		return 4
	case I8, UI8, R8, Currency, Date, FileTime:
		return 8
	case Decimal, CLSID:
		return 16
	}
	return 0
}

// IsText reports whether t is one of the types of string.
func (t Type) IsText() bool { return t == BSTR || t == LPSTR || t == LPWSTR || t == CompressedLPWSTR }

// IsList reports whether t is a vector or an array.
func (t Type) IsList() bool { return t&(Vector|Array) != 0 }

func (t Type) element() Type { return t &^ (Vector | Array) }

// Variant is a CBaseStorageVariant (2.2.1.1). The zero value is VT_EMPTY.
type Variant struct {
	Type Type
	// Bits holds a value of up to eight bytes, as it is on the wire.
	Bits uint64
	Text string
	// Bytes holds a blob, a CLSID, or a DECIMAL in the 16 bytes of 2.2.1.1.1.1.
	Bytes []byte
	// Items holds the elements of a vector or an array. Those of a list of variants have types of their own.
	Items []Variant
	// Bounds is set for an array.
	Bounds []Bound
}

// Bound is one dimension of an array (2.2.1.1.1.4).
type Bound struct{ Elements, Lowest uint32 }

func (b *Bound) code(c *coder) { c.words(&b.Elements, &b.Lowest) }

func (v *Variant) code(c *coder) { v.codeAs(c, false) }

// Serialize returns a SERIALIZEDPROPERTYVALUE (2.2.1.44).
func (v Variant) Serialize(p Protocol) []byte {
	c := coder{protocol: p, writing: true}
	v.codeAs(&c, true)
	return c.buf
}

// Deserialize is the inverse of [Variant.Serialize].
func Deserialize(p Protocol, data []byte) (v Variant, err error) {
	c := coder{protocol: p, buf: data}
	v.codeAs(&c, true)
	return v, c.err
}

func (v *Variant) codeAs(c *coder, serialized bool) {
	blank(c, v)
	number(c, &v.Type, 2)
	var scaleAndSign [2]byte
	if v.Type == Decimal && c.writing {
		copy(scaleAndSign[:], v.Bytes[2:])
	}
	c.fixed(scaleAndSign[:])
	switch v.Type &^ v.Type.element() {
	case 0:
		v.codeValue(c, v.Type, scaleAndSign)
	case Vector:
		v.codeItems(c, c.word(len(v.Items)))
	case Array:
		v.codeItems(c, v.codeBounds(c, serialized))
	default:
		c.fail(InvalidParameter, "a variant is both a vector and an array")
	}
	// A lone VT_VARIANT only wraps another.
	if v.Type == Any && len(v.Items) == 1 {
		set(c, v, v.Items[0])
	}
}

// codeBounds returns the number of elements of a SAFEARRAY, or when serialized, of a SAFEARRAY2.
func (v *Variant) codeBounds(c *coder, serialized bool) uint32 {
	dimensions := uint32(len(v.Bounds))
	if serialized {
		c.words(&dimensions)
	} else {
		number(c, &dimensions, 2)
		c.take(2) // fFeatures
		c.word(max(v.Type.element().Size(), 4))
	}
	repeat(c, &v.Bounds, dimensions, (*Bound).code)
	n := uint64(min(dimensions, 1))
	for _, bound := range v.Bounds {
		n = min(n*uint64(bound.Elements), MaxElements+1)
	}
	return uint32(n)
}

func (v *Variant) codeItems(c *coder, n uint32) {
	t := v.Type.element()
	repeat(c, &v.Items, n, func(item *Variant, c *coder) {
		if size := t.Size(); size == 0 || size < 4 && c.has(spacedElements) {
			c.align(4)
		}
		if t == Any {
			c.nested(func() { item.code(c) })
			return
		}
		set(c, &item.Type, t)
		item.codeValue(c, t, [2]byte{})
	})
}

func (v *Variant) codeValue(c *coder, t Type, scaleAndSign [2]byte) {
	switch t {
	case Empty, Null:
	case Any:
		v.codeItems(c, 1)
	case CLSID:
		c.bytes(&v.Bytes, 16)
	case Decimal:
		v.codeDecimal(c, scaleAndSign)
	case Blob, BlobObject:
		c.bytes(&v.Bytes, c.word(len(v.Bytes)))
	case Clipboard:
		n := c.word(len(v.Bytes))
		number(c, &v.Bits, 8) // ulClipFmt and pClipData
		c.bytes(&v.Bytes, n)
	case LPWSTR:
		text := v.Text + "\x00"
		c.counted(&text)
		set(c, &v.Text, beforeZero(text))
	case BSTR, LPSTR, CompressedLPWSTR:
		data := encodeText(t, v.Text)
		c.bytes(&data, c.word(len(data)))
		set(c, &v.Text, decodeText(t, data))
	default:
		if t.Size() == 0 {
			c.fail(InvalidParameter, "0x%X is no type of variant", uint16(t))
		}
		number(c, &v.Bits, t.Size())
	}
}

func (v *Variant) codeDecimal(c *coder, scaleAndSign [2]byte) {
	const maxScale = 28
	value := [16]byte{2: scaleAndSign[0], 3: scaleAndSign[1]}
	copy(value[:], v.Bytes)
	if short := (c.protocol == MCIS) != c.has(otherDecimal); short {
		c.fixed(value[4:])
	} else {
		c.fixed(value[:])
	}
	if value[2] > maxScale {
		c.fail(InvalidParameter, "a decimal has %d places", value[2])
	}
	set(c, &v.Bytes, value[:])
}

func beforeZero(text string) string {
	text, _, _ = strings.Cut(text, "\x00")
	return text
}

func encodeText(t Type, text string) []byte {
	switch t {
	case LPSTR:
		return []byte(text + "\x00")
	case CompressedLPWSTR:
		data, _ := charmap.ISO8859_1.NewEncoder().String(text) // The type is only for text that fits.
		return []byte(data)
	}
	return toUTF16(text + "\x00")
}

// decodeText has to guess. A BSTR is said to be in an OEM character set, but is UTF-16 in every
// example and from every known client. The code page of an LPSTR is not on the wire.
func decodeText(t Type, data []byte) string {
	plain := !bytes.ContainsFunc(bytes.TrimSuffix(data, []byte{0}), func(r rune) bool { return r < ' ' || r > '~' })
	if t == BSTR && len(data)%2 == 0 && !plain {
		return beforeZero(fromUTF16(data))
	}
	if t == CompressedLPWSTR {
		data, _ = charmap.ISO8859_1.NewDecoder().Bytes(data) // Every byte is a character.
	} else if !utf8.Valid(data) {
		data, _ = charmap.Windows1252.NewDecoder().Bytes(data)
	}
	return beforeZero(string(data))
}
