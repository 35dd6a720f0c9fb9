package wire

import (
	"math"
	"reflect"
	"testing"
	"time"
)

func TestValuesAreConvertedToTheBoundTypeOrLeftOut(t *testing.T) {
	noon := Time(time.Date(1900, 1, 1, 12, 0, 0, 0, time.UTC))
	for _, c := range []struct {
		from Variant
		to   Type
		want Variant
	}{
		{Integer(UI8, 300), I2, Integer(I2, 300)},
		{Integer(UI8, 300), UI1, Variant{}},
		{Integer(I4, -1), UI4, Variant{}},
		{Integer(I4, 3), R8, Variant{Type: R8, Bits: math.Float64bits(3)}},
		{decimal, LPWSTR, String("-12.5")},
		{noon, Date, Variant{Type: Date, Bits: math.Float64bits(2.5)}},
		{Variant{Type: Date, Bits: math.Float64bits(2.5)}, FileTime, noon},
		{Strings("a", "b"), LPWSTR, String("a; b")},
		{String("a"), Vector | LPWSTR, Strings("a")},
		{String("7"), I4, Variant{}},
		{Integer(I4, 7), CLSID, Variant{}},
	} {
		if got := c.from.As(c.to); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%+v as 0x%X is %+v, want %+v", c.from, c.to, got, c.want)
		}
	}
	want := Variant{Type: Array | BSTR, Items: []Variant{{Type: BSTR, Text: "a"}}, Bounds: []Bound{{Elements: 1}}}
	if got := Strings("a").AsArray(); !reflect.DeepEqual(got, want) || !List(FileTime, noon).AsArray().Absent() {
		t.Errorf("the array is %+v, or times have become one", got)
	}
}
