package query

import (
	"strings"
	"testing"
)

// minimums holds what each spelling needs of 1, 3, 4 and 10 clauses.
var minimums = map[Minimum][4]int{
	"":            {0, 0, 0, 0},
	" 2 ":         {2, 2, 2, 2},
	"-2":          {0, 1, 2, 8},
	"75%":         {0, 2, 3, 7},
	"-25%":        {1, 3, 3, 8},
	"200%":        {2, 6, 8, 20},
	"3<90%":       {1, 3, 3, 9},
	"2 < -1 9<-3": {1, 2, 3, 7},
}

func TestAMinimumIsANumberOrAShareOfTheClauses(t *testing.T) {
	for minimum, want := range minimums {
		for i, clauses := range []int{1, 3, 4, 10} {
			if got, err := minimum.Of(clauses); err != nil || got != want[i] {
				t.Errorf("%q of %d clauses is %d, %v; want %d", minimum, clauses, got, err, want[i])
			}
		}
	}
}

func TestAMisspeltMinimumIsRefused(t *testing.T) {
	for _, minimum := range []Minimum{" ", "two", "1.5", "%", "5%%", "3<", "<3", "1<2<3", "9<1 x<1", "1 2", "99999999999", Minimum(strings.Repeat("1<1 ", 100))} {
		if err := minimum.Check(); err == nil || !strings.Contains(err.Error(), "write one such as") {
			t.Errorf("%q: %v", minimum, err)
		}
	}
}

func FuzzMinimum(f *testing.F) {
	for minimum := range minimums {
		f.Add(string(minimum), uint16(5))
	}
	f.Fuzz(func(t *testing.T, text string, clauses uint16) {
		needed, err := Minimum(text).Of(int(clauses))
		if needed < 0 || (err == nil) != (Minimum(text).Check() == nil) {
			t.Fatalf("%q of %d clauses is %d, %v, and its check gives %v", text, clauses, needed, err, Minimum(text).Check())
		}
	})
}
