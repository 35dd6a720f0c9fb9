package wire

import (
	"math"
	"math/big"
	"strings"
	"time"
)

const (
	// A FILETIME counts ticks of 100 ns from 1601. A DATE counts days from 30 December 1899, as OLE
	// Automation defines it; the 31st of 2.2.1.1 is its day 1.
	ticksPerSecond = 10_000_000
	ticksPerDay    = 86400 * ticksPerSecond
	dateEpoch      = 109205 * ticksPerDay
	// UnixEpoch is the FILETIME of 1970.
	UnixEpoch = 11644473600 * ticksPerSecond
)

// String returns a VT_LPWSTR.
func String(text string) Variant { return Variant{Type: LPWSTR, Text: text} }

// Integer returns a value of one of the integer types.
func Integer[T int | int64 | uint32](t Type, n T) Variant {
	return Variant{Type: t, Bits: uint64(n) & (math.MaxUint64 >> (64 - 8*t.Size()))}
}

// Boolean returns a VT_BOOL.
func Boolean(is bool) Variant { return Variant{Type: Bool, Bits: 0xFFFF * uint64(bit(is))} }

// Time returns a VT_FILETIME, or nothing for a time before 1601.
func Time(t time.Time) Variant {
	ticks := t.Unix()*ticksPerSecond + int64(t.Nanosecond()/100) + UnixEpoch
	if ticks < 0 {
		return Variant{}
	}
	return Integer(FileTime, ticks)
}

// List returns a vector of the items, which have the type t.
func List(t Type, items ...Variant) Variant { return Variant{Type: Vector | t, Items: items} }

// Strings returns a vector of VT_LPWSTR, or nothing if there are none.
func Strings(texts ...string) (v Variant) {
	for _, text := range texts {
		v = List(LPWSTR, append(v.Items, String(text))...)
	}
	return v
}

// Absent reports whether there is no value.
func (v Variant) Absent() bool { return v.Type == Empty || v.Type == Null }

// Values returns the elements of a list, or else the one value, if there is one.
func (v Variant) Values() []Variant {
	if v.Type.IsList() || v.Absent() {
		return v.Items
	}
	return []Variant{v}
}

// Number returns the exact value of a finite number of any type, and otherwise nil. True is 1.
func (v Variant) Number() *big.Rat {
	switch v.Type {
	case I1, I2, I4, I8, Int:
		shift := 64 - 8*v.Type.Size()
		return big.NewRat(int64(v.Bits<<shift)>>shift, 1)
	case UI1, UI2, UI4, UI8, UInt, ErrorCode:
		return new(big.Rat).SetUint64(v.Bits)
	case Bool:
		return big.NewRat(int64(bit(v.Bits != 0)), 1)
	case R4:
		return new(big.Rat).SetFloat64(float64(math.Float32frombits(uint32(v.Bits))))
	case R8:
		return new(big.Rat).SetFloat64(math.Float64frombits(v.Bits))
	case Currency:
		return big.NewRat(int64(v.Bits), 10_000)
	case Decimal:
		n := big.NewInt(int64(le.Uint32(v.Bytes[4:])))
		n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(le.Uint64(v.Bytes[8:])))
		if v.Bytes[3] != 0 {
			n.Neg(n)
		}
		return new(big.Rat).SetFrac(n, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(v.Bytes[2])), nil))
	}
	return nil
}

// Ticks returns a time of either type as a FILETIME, and otherwise nil.
func (v Variant) Ticks() *big.Rat {
	if v.Type == FileTime {
		return new(big.Rat).SetUint64(v.Bits)
	}
	days := new(big.Rat).SetFloat64(math.Float64frombits(v.Bits))
	if v.Type != Date || days == nil {
		return nil
	}
	// The type is no finer than a millisecond, and a client that means a whole second must get it.
	millis, _ := days.Mul(days, big.NewRat(86400_000, 1)).SetString(days.FloatString(0))
	return millis.Add(millis.Mul(millis, big.NewRat(ticksPerSecond/1000, 1)), big.NewRat(dateEpoch, 1))
}

// Compare orders two strings, whatever their case, or two numbers or times. Other pairs are not comparable.
func Compare(a, b Variant) (order int, ordered bool) {
	if a.Type.IsText() && b.Type.IsText() {
		return strings.Compare(strings.ToLower(a.Text), strings.ToLower(b.Text)), true
	}
	if a.Type == b.Type && (a.Type == FileTime || a.Type == UI8 || a.Type == UI4) {
		return int(bit(a.Bits > b.Bits)) - int(bit(a.Bits < b.Bits)), true
	}
	for _, exact := range []func(Variant) *big.Rat{Variant.Number, Variant.Ticks} {
		if x, y := exact(a), exact(b); x != nil && y != nil {
			return x.Cmp(y), true
		}
	}
	return 0, false
}

// As converts a value to the type that a column was bound with (3.1.7, GetRows). It returns nothing if the value does not fit.
func (v Variant) As(t Type) Variant {
	switch n, ticks := v.Number(), v.Ticks(); {
	case t == Any || t == v.Type || v.Absent():
		return v
	case t.IsList():
		return v.asList(t)
	case t.IsText():
		return Variant{Type: t, Text: v.text()}
	case ticks != nil && t == Date:
		days, _ := ticks.Quo(ticks.Sub(ticks, big.NewRat(dateEpoch, 1)), big.NewRat(ticksPerDay, 1)).Float64()
		return Variant{Type: Date, Bits: math.Float64bits(days)}
	case ticks != nil && t == FileTime:
		return Variant{Type: t, Bits: ticks.Num().Uint64()}
	case ticks != nil && (t == I8 || t == UI8):
		return numberAs(ticks, t)
	case n != nil:
		return numberAs(n, t)
	}
	return Variant{}
}

// AsArray converts a vector for a client that knows none (MS-MCIS 3.1.5.2.7). Other values stay as they are.
func (v Variant) AsArray() Variant {
	switch t := v.Type.element(); {
	case v.Type&Vector == 0:
		return v
	case t == I8 || t == UI8 || t == FileTime || t == CLSID:
		return Variant{}
	case t.IsText():
		return v.asList(Array | BSTR)
	default:
		return v.asList(Array | t)
	}
}

func (v Variant) asList(t Type) Variant {
	list := Variant{Type: t}
	for _, item := range v.Values() {
		if item = item.As(t.element()); item.Absent() {
			return Variant{}
		}
		list.Items = append(list.Items, item)
	}
	if t&Array != 0 {
		list.Bounds = []Bound{{Elements: uint32(len(list.Items))}}
	}
	return list
}

func numberAs(n *big.Rat, t Type) Variant {
	f, _ := n.Float64()
	v := Variant{Type: t}
	switch t {
	case R4:
		return Variant{Type: t, Bits: uint64(math.Float32bits(float32(f)))}
	case R8:
		return Variant{Type: t, Bits: math.Float64bits(f)}
	case Bool:
		return Boolean(n.Sign() != 0)
	case Currency:
		v.Bits = uint64(n.Num().Int64() * 10_000)
	case Decimal:
		v.Bytes = le.AppendUint64(make([]byte, 8), n.Num().Uint64())
	case I1, I2, I4, I8, Int, UI1, UI2, UI4, UI8, UInt, ErrorCode:
		if v = Integer(t, n.Num().Int64()); n.Num().IsUint64() && t == UI8 {
			v.Bits = n.Num().Uint64()
		}
	}
	if back := v.Number(); back == nil || back.Cmp(n) != 0 {
		return Variant{}
	}
	return v
}

func (v Variant) text() string {
	if n := v.Number(); n != nil {
		digits, _ := n.FloatPrec()
		return n.FloatString(digits)
	}
	if ticks := v.Ticks(); ticks != nil {
		return time.Unix((ticks.Num().Int64()-UnixEpoch)/ticksPerSecond, 0).UTC().Format(time.RFC3339)
	}
	if !v.Type.IsList() {
		return v.Text
	}
	texts := make([]string, len(v.Items))
	for i, item := range v.Items {
		texts[i] = item.text()
	}
	return strings.Join(texts, "; ")
}
