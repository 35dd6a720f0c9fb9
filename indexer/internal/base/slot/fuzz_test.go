package slot

import "testing"

func FuzzSet(f *testing.F) {
	for _, text := range []string{"", "0-1023", "5,1-3,,2", "-1", "3-1", "1024", "+1-+2", "0--0"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var set, again Set
		if set.UnmarshalText([]byte(text)) != nil {
			return
		}
		if err := again.UnmarshalText([]byte(set.String())); err != nil || again != set || len(set.String()) > len(text) {
			t.Errorf("it reads as %s, and that as %s: %v", set, again, err)
		}
	})
}
