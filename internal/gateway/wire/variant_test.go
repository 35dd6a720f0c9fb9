package wire

import (
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
)

func everyVariant() []Variant {
	all := []Variant{{}, {Type: Null}, decimal, {Type: CLSID, Bytes: size.Set[:]}, {Type: Clipboard, Bits: 3, Bytes: []byte{1, 2}}}
	scalars := []Variant{{Type: Blob, Bytes: []byte{1, 2, 3}}, {Type: BlobObject, Bytes: []byte{4}}}
	for _, t := range []Type{I1, UI1, I2, UI2, Bool, I4, UI4, R4, Int, UInt, ErrorCode, I8, UI8, R8, Currency, Date, FileTime} {
		scalars = append(scalars, Integer(t, -2))
	}
	for _, t := range []Type{BSTR, LPSTR, LPWSTR, CompressedLPWSTR} {
		scalars = append(scalars, Variant{Type: t, Text: "naïve"})
	}
	for _, v := range scalars {
		all = append(all, v, List(v.Type, v, v, v), Variant{Type: Array | v.Type, Items: []Variant{v, v}, Bounds: []Bound{{1, 0}, {2, 5}}})
	}
	return append(all, String("𝄞"), List(Any, String("a"), Integer(UI1, 1), Strings("b", "cd")))
}

func TestEveryVariantIsSerializedAndReadBack(t *testing.T) {
	for _, v := range everyVariant() {
		if got, err := Deserialize(WSP, v.Serialize(WSP)); err != nil || !reflect.DeepEqual(got, v) {
			t.Errorf("got %+v, %v; want %+v", got, err, v)
		}
	}
	for want, v := range map[string]Variant{
		"1f000000 03000000 610062000000":                             String("ab"),
		"15000000 0102000000000000":                                  Integer(UI8, 0x201),
		"1f100000 02000000 03000000 610062000000 0000 01000000 0000": Strings("ab", ""),
	} {
		if got := hex.EncodeToString(v.Serialize(WSP)); got != strings.ReplaceAll(want, " ", "") {
			t.Errorf("%+v is %s, want %s", v, got, want)
		}
	}
}
