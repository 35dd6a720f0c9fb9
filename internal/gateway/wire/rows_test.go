package wire

import (
	"bytes"
	"encoding/hex"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"
	"unicode/utf16"
)

const (
	rowsOffset = 32
	// clientBase is the address at which the client says that it keeps the reply.
	clientBase = 0x10000
)

// sentRow is a reply with one row of one column, which it reads as a client does (2.2.1.41 and 2.2.3.12).
type sentRow struct {
	reply   []byte
	pointer int
}

// send returns false if the type cannot be bound.
func send(t *testing.T, value Variant, bound Type, wide bool) (sentRow, bool) {
	t.Helper()
	layout := Layout{RowSize: 32, Wide: wide, Columns: []Column{{Type: bound, Value: Slot{true, 0, 24}, Length: Slot{true, 24, 4}, Status: Slot{true, 28, 1}}}}
	if layout.Check() != nil {
		return sentRow{}, false
	}
	buffer, err := layout.NewBuffer(Header{}, &GetRowsIn{RowSize: layout.RowSize, RowsOffset: rowsOffset, BufferSize: 512, Base: clientBase})
	if err != nil || !buffer.Add([]Cell{{Value: value}}) {
		t.Fatalf("%+v as 0x%X does not fit: %v", value, bound, err)
	}
	return sentRow{buffer.Reply(Seek{}).buffer, map[bool]int{false: 4, true: 8}[wide]}, true
}

func (r sentRow) slot() []byte { return r.reply[rowsOffset:][:24] }

func (r sentRow) length() int { return int(le.Uint32(r.reply[rowsOffset+24:])) }

func (r sentRow) status() byte { return r.reply[rowsOffset+28] }

func (r sentRow) number(place []byte, size int) uint64 {
	var bits [8]byte
	copy(bits[:], place[:size])
	return le.Uint64(bits[:])
}

func (r sentRow) follow(place []byte) []byte { return r.reply[r.number(place, r.pointer)-clientBase:] }

// value reads the cell. A row does not say how long each blob is, so those take their sizes from like.
func (r sentRow) value(bound Type, like Variant) Variant {
	switch {
	case r.status() == cellNull:
		return Variant{}
	case bound.Size() > 0:
		return r.plain(bound, r.slot(), like)
	}
	return r.variant(r.slot(), like)
}

func (r sentRow) variant(place []byte, like Variant) Variant {
	t, body := Type(le.Uint16(place)), place[8:]
	if size := t.Size(); size > 0 && size <= 8 {
		return r.plain(t, body, like)
	} else if !t.IsList() {
		return r.plain(t, r.follow(body), like)
	}
	list, elements := Variant{Type: t}, r.follow(body[r.pointer:])
	for i := range min(int(r.number(body, r.pointer)), len(like.Items)+1) {
		item := like.Items[i%len(like.Items)]
		switch element := t.element(); {
		case element == Any:
			item = r.variant(elements[i*(8+2*r.pointer):], item)
		case element.Size() > 0:
			item = r.plain(element, elements[i*element.Size():], item)
		default:
			item = r.plain(element, r.follow(elements[i*r.pointer:]), item)
		}
		list.Items = append(list.Items, item)
	}
	return list
}

func (r sentRow) plain(t Type, data []byte, like Variant) Variant {
	v := Variant{Type: t}
	switch size := t.Size(); {
	case size > 8:
		v.Bytes = data[:size]
	case size > 0:
		v.Bits = r.number(data, size)
	case t == LPWSTR || t == BSTR:
		var units []uint16
		for ; le.Uint16(data) != 0; data = data[2:] {
			units = append(units, le.Uint16(data))
		}
		v.Text = string(utf16.Decode(units))
	case t.IsText():
		v.Text = string(data[:bytes.IndexByte(data, 0)])
	default:
		v.Bytes = data[:len(like.Bytes)]
	}
	return v
}

// asInARow drops what a row has no place for.
func asInARow(v Variant) Variant {
	if v.Absent() {
		return Variant{}
	}
	row := Variant{Type: v.Type, Text: v.Text, Bytes: v.Bytes}
	if v.Type != Clipboard {
		row.Bits = v.Bits
	}
	for _, item := range v.Items {
		row.Items = append(row.Items, asInARow(item))
	}
	return row
}

func TestAClientReadsEveryValueBackInTheTypeThatItBound(t *testing.T) {
	// A compressed string comes only from clients, and never goes into a row.
	all := slices.DeleteFunc(everyVariant(), func(v Variant) bool { return v.Type.element() == CompressedLPWSTR })
	values := 0
	for element := range CLSID + 1 {
		for _, bound := range []Type{element, Vector | element, Array | element} {
			for _, value := range all {
				want := asInARow(value.As(bound))
				if bound == Any || bound == value.Type {
					want = asInARow(value)
				}
				for _, wide := range []bool{false, true} {
					row, ok := send(t, value, bound, wide)
					if !ok {
						continue
					}
					got := row.value(bound, want)
					if !reflect.DeepEqual(got, want) || !got.Absent() && bound != Any && got.Type != bound {
						t.Fatalf("%+v bound as 0x%X, wide %t, is read as %+v; want %+v", value, bound, wide, got, want)
					}
					if !got.Absent() {
						values++
					}
				}
			}
		}
	}
	if values < 2*len(all) {
		t.Errorf("only %d cells had a value", values)
	}
}

func TestARowHoldsTheBytesOfTheBoundType(t *testing.T) {
	const absent = ""
	for _, c := range []struct {
		value Variant
		bound Type
		want  string
	}{
		{Integer(I4, -2), I1, "fe"},
		{Integer(I4, -2), I8, "feffffffffffffff"},
		{Integer(I4, -2), UI4, absent},
		{Integer(I4, -2), R4, "000000c0"},
		{Integer(I4, -2), Bool, "ffff"},
		{Integer(I4, 0), Bool, "0000"},
		{Integer(I4, 3), Currency, "3075000000000000"},
		{Integer(I4, 3), Decimal, "00000000000000000300000000000000"},
		{Integer(UI2, 255), UI1, "ff"},
		{Integer(UI2, 256), UI1, absent},
		{Integer(UI2, 128), I1, absent},
		{Integer(UI8, -1), UI8, "ffffffffffffffff"},
		{Integer(UI8, -1), I8, absent},
		{Integer(I8, math.MaxInt64), Currency, absent},
		{Boolean(true), I2, "0100"},
		{decimal, R8, "00000000000029c0"},
		{decimal, I4, absent},
		{Time(time.Unix(0, 0)), UI8, "00803ed5deb19d01"},
		{Time(time.Unix(0, 0)), Date, "0000000040f8d840"},
		{Time(time.Unix(0, 0)), I4, absent},
		{String("7"), I4, absent},
		{Variant{Type: Null}, I4, absent},
	} {
		row, _ := send(t, c.value, c.bound, true)
		got, status := hex.EncodeToString(row.slot()[:row.length()]), map[bool]byte{false: cellOK, true: cellNull}[c.want == absent]
		if got != c.want || row.status() != status {
			t.Errorf("%+v bound as 0x%X is %q with the status %d; want %q with %d", c.value, c.bound, got, row.status(), c.want, status)
		}
	}
}
