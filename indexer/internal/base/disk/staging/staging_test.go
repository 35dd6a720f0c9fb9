package staging

import (
	"errors"
	"io"
	"maps"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

func put(t *testing.T, dir disk.Dir, files map[string]string) {
	t.Helper()
	for name, content := range files {
		sub, err := dir.Sub(filepath.Dir(name))
		if err == nil {
			err = sub.Write(filepath.Base(name), func(w io.Writer) error { _, err := io.WriteString(w, content); return err })
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

// contents returns every file under a directory, but for scratch files.
func contents(dir disk.Dir, name string) map[string]string {
	files := map[string]string{}
	if data, _, err := dir.Map(name); err == nil {
		files[name] = string(data)
	}
	names, _ := dir.FS.List(dir.Join(name))
	for _, inner := range names {
		if filepath.Ext(inner) != disk.Unfinished {
			maps.Copy(files, contents(dir, filepath.Join(name, inner)))
		}
	}
	return files
}

func TestACommitThatIsKilledAnywhereChangesNothingOrIsFinished(t *testing.T) {
	before := map[string]string{"same": "1", "changed": "2", "tree/a": "3", "tree/b": "4", "other/gone": "5"}
	after := map[string]string{"same": "1", "changed": "6", "tree/a": "7", "fresh/deep/file": "8"}
	memory := disktest.New()
	put(t, memory.Dir(), before)
	stage, err := Begin(memory.Dir())
	if err := errors.Join(err, stage.Dir().Remove("tree"), stage.Dir().Remove("other/gone")); err != nil {
		t.Fatal(err)
	}
	put(t, stage.Dir(), map[string]string{"changed": "6", "tree/a": "7", "fresh/deep/file": "8"})
	if diff := cmp.Diff(after, contents(stage.Dir(), ".")) + cmp.Diff(before, contents(memory.Dir(), ".")); diff != "" {
		t.Fatalf("before the commit: %s", diff)
	}

	var killed []*disktest.Memory
	memory.BeforeSync(func(string) error {
		killed = append(killed, disktest.Kill(memory)...)
		return nil
	})
	if err := stage.Commit("kept"); err != nil {
		t.Fatal(err)
	}
	maps.Copy(after, map[string]string{"kept/changed": "2", "kept/tree/a": "3", "kept/tree/b": "4", "kept/other/gone": "5"})
	finished := 0
	for i, left := range append(killed, memory) {
		keep, err := Finish(left.Dir())
		if keep != "" {
			finished++
		}
		want := after
		if finished == 0 {
			want = before
		}
		if diff := cmp.Diff(want, contents(left.Dir(), ".")); diff != "" || err != nil {
			t.Errorf("killed at sync %d: %v %s", i, err, diff)
		}
	}
	if finished == 0 {
		t.Error("no kill fell inside the commit")
	}
}

func FuzzAPlanMovesNothingOutOfItsDirectory(f *testing.F) {
	f.Add([]byte(`{"keep":"kept","out":["a"],"in":[]}`))
	f.Add([]byte(`{"keep":"kept","out":["../outside"]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		memory := disktest.New()
		put(t, memory.Dir(), map[string]string{"outside": "1", "root/a": "2", "root/" + PlanName: string(disktest.Record(PlanName, body))})
		_, _ = Finish(disk.Dir{FS: memory, Path: memory.Dir().Join("root")})
		if names, _ := memory.Dir().List(); len(names) != 2 || contents(memory.Dir(), "outside")["outside"] != "1" {
			t.Errorf("beside the directory there are now %v", names)
		}
	})
}
