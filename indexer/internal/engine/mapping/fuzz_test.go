package mapping

import (
	"math"
	"strconv"
	"strings"
	"testing"
	"time"
)

func FuzzValue(f *testing.F) {
	for _, text := range []string{"-0", "1e3", "9223372036854775808", "0x1p2", "NaN", "TRUE", "2024-02-29", "2024-01-31 09:30:00.123456789+05:30"} {
		f.Add(text)
	}
	spellings := map[Type]func(Value) string{
		Integer: func(v Value) string { return strconv.FormatInt(v.Int, 10) },
		Float:   func(v Value) string { return strconv.FormatFloat(v.Float, 'g', -1, 64) },
		Boolean: func(v Value) string { return strconv.FormatBool(v.Int == 1) },
		Date:    func(v Value) string { return time.UnixMicro(v.Int).UTC().Format(time.RFC3339Nano) },
	}
	f.Fuzz(func(t *testing.T, text string) {
		for typ, spell := range spellings {
			field := Field{Name: "size", Type: typ}
			value, err := field.Parse([]byte(text))
			if err != nil {
				if !strings.Contains(err.Error(), `"size"`) || len(err.Error()) > 600 || typ == Date && IsDate([]byte(text)) {
					t.Errorf("as %s: %v", typ, err)
				}
				continue
			}
			// A zone can move a date out of the years that have four digits.
			if year := time.UnixMicro(value.Int).UTC().Year(); typ == Date && (year < 0 || year > 9999) {
				continue
			}
			again, err := field.Parse([]byte(spell(value)))
			if err != nil || again.Int != value.Int || math.Float64bits(again.Float) != math.Float64bits(value.Float) {
				t.Errorf("as %s it is %s, and that reads as %+v: %v", typ, spell(value), again, err)
			}
		}
	})
}
