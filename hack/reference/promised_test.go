package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestANameMayComeButNeitherGoNorChange(t *testing.T) {
	dir := t.TempDir()
	release := func(source string) error {
		var present names
		if err := os.WriteFile(filepath.Join(dir, "p.go"), []byte("package p\n"+source), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := present.addGo(dir); err != nil {
			t.Fatal(err)
		}
		return record(filepath.Join(dir, "promised.txt"), present)
	}
	const grown = "type T struct{ A, B int }\nfunc (*T) M(y, z int) {}\nconst C = 1"
	for _, source := range []string{"type T struct{ A, hidden int }\nfunc (*T) M(a int, b int) {}\ntype u int\nfunc (u) M() {}", grown} {
		if err := release(source); err != nil {
			t.Fatalf("%s: %v", source, err)
		}
	}
	for _, change := range [][3]string{{"A, B", "A", "go p.T.B int"}, {"B int", "B int64", "go p.T.A int"}, {"y, z", "y", "go p.T.M(int, int) ()"}, {"const C", "const c", "go p.C"}} {
		if err := release(strings.Replace(grown, change[0], change[1], 1)); err == nil || !strings.Contains(err.Error(), change[2]) {
			t.Errorf("%q in place of %q gave %v", change[1], change[0], err)
		}
	}
}
