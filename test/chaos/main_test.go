// Package chaos runs clusters of real processes under random faults and concurrent clients, and
// judges what the clients saw. It runs in namespaces of its own, and needs no root.
//
// A seed fixes the choice of faults and requests, and not how they interleave. So a
// round that fails keeps its history and its logs, under .cache/chaos.
package chaos

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"testing"
)

var (
	seed   = flag.Uint64("seed", 1, "the seed of the first round")
	faults = flag.Int("faults", 30, "the least number of faults")
	kinds  = flag.String("kinds", "", "a regular expression for the kinds of fault to use")
)

// roundFaults keeps a history small enough to read.
const roundFaults = 60

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// tally counts what has been done, for the summary.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (t *tally) add(what string, n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.counts == nil {
		t.counts = map[string]int{}
	}
	t.counts[what] += n
}

func (t *tally) String() (text string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, what := range slices.Sorted(maps.Keys(t.counts)) {
		text += fmt.Sprintf("%8d  %s\n", t.counts[what], what)
	}
	return text
}

func appendLine(path, line string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	fmt.Fprintln(file, line)
	return file.Close()
}
