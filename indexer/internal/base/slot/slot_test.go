package slot

import (
	"encoding/hex"
	"testing"
)

// The values come from FIPS 180-4's example. Stored data depends on them.
func TestTheHashNeverChanges(t *testing.T) {
	key := KeyOf([]byte("abc"))
	if got := hex.EncodeToString(key[:]); got != "ba7816bf8f01cfea414140de" || key.Slot() != 0xba78>>6 {
		t.Errorf("key %s, slot %d", got, key.Slot())
	}
}

func TestEverySlotGoesToExactlyOneColumn(t *testing.T) {
	for _, columns := range []int{1, 2, 3, 7, 255, 256} {
		var owners [Count]int
		for column := range columns {
			share := Share(column, columns)
			for slot := range Count {
				if share.Has(slot) {
					owners[slot]++
				}
			}
		}
		for slot, count := range owners {
			if count != 1 {
				t.Fatalf("with %d columns, slot %d has %d owners", columns, slot, count)
			}
		}
	}
}

func TestSharesAreEvenAndAnAddedColumnIsTheOnlyOneThatGains(t *testing.T) {
	for columns := 2; columns <= 256; columns++ {
		for column := range columns {
			share := Share(column, columns)
			if size := share.Len(); size < Count/columns || size > Count/columns+1 {
				t.Fatalf("column %d of %d has %d slots", column, columns, size)
			}
			if column < columns-1 && !Share(column, columns-1).Covers(share) {
				t.Fatalf("column %d gains slots when column %d is added", column, columns-1)
			}
		}
	}
}

// Rows of different releases must agree on where a slot belongs.
func TestTheSharesNeverChange(t *testing.T) {
	for column, want := range []string{"0-255", "512-767", "342-511,853-938", "256-341,768-852,939-1023"} {
		if got := Share(column, 4).String(); got != want {
			t.Errorf("column %d has %s", column, got)
		}
	}
}

func TestASetReadsBackFromItsText(t *testing.T) {
	for _, text := range []string{"", "0", "0-1023", "1,3-5,63-64,1023"} {
		var set Set
		if err := set.UnmarshalText([]byte(text)); err != nil || set.String() != text {
			t.Errorf("%q became %q, %v", text, set, err)
		}
	}
	for _, text := range []string{"1024", "5-3", "-1", "a", "1-"} {
		if err := new(Set).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was taken", text)
		}
	}
}
