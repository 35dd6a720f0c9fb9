package catalog

import (
	"flag"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

var writeMerge = flag.String("write-merge", "", "write an unfinished master merge of the current format to this new directory under testdata")

// twoShadows leaves the same store every time, and two shadow indexes, one with an exclusion list.
func twoShadows(t *testing.T) *row {
	r := newRow(t, Settings{}).lead()
	r.put("a", "ant", "b", "bee")
	r.flush()
	r.put("a", "cat")
	r.flush()
	return r
}

func TestTheUnfinishedMergesOfAllFormatsGoOn(t *testing.T) {
	if *writeMerge != "" {
		r, dir := twoShadows(t), filepath.Join("testdata", *writeMerge)
		r.memory.BeforeSync(func(path string) error {
			if crashed := r.memory.PowerLoss(rand.New(rand.NewPCG(0, 0))).Dir(); strings.HasSuffix(path, partialName) {
				for _, name := range must(crashed.List()) {
					data, _, _ := crashed.Map(name)
					must(0, os.MkdirAll(dir, 0o750))
					must(0, os.WriteFile(filepath.Join(dir, name), data, 0o600))
				}
			}
			return nil
		})
		r.ask(merge)
		r.served()
	}
	merges := must(filepath.Glob("testdata/merge-*"))
	if len(merges) == 0 {
		t.Fatal("no merges")
	}
	for _, dir := range merges {
		r, memory := twoShadows(t), disktest.New()
		r.retire()
		for _, file := range must(os.ReadDir(dir)) {
			must(0, memory.Dir().Write(file.Name(), func(w io.Writer) error {
				_, err := w.Write(must(os.ReadFile(filepath.Join(dir, file.Name()))))
				return err
			}))
		}
		r.open(memory, r.Store)
		r.lead().until("master index", func(s Stats) bool { return s.Tiers[Master].Documents == 2 })
		if r.check(map[string]string{"a": "cat", "b": "bee"}); !r.reported("MasterMergeRestarted") {
			t.Errorf("%s: %v", dir, r.look().events)
		}
	}
}
