package mapping

import (
	"fmt"
	"testing"
)

func TestAWildcardHasNoMoreRestsThanItNeeds(t *testing.T) {
	for pattern, want := range map[string]string{"****": "[*]", "*a*b*c": "[*c]", "*?x": "[*?x x]", "a/b/*": "[/*]", "x*": "[]"} {
		w, err := parseWildcard(pattern)
		if got := fmt.Sprint(w.after("a/b")); err != nil || got != want {
			t.Errorf("%s leaves %s, %v; want %s", pattern, got, err, want)
		}
	}
}
