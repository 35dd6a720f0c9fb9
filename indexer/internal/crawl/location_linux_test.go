package crawl

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestTheStoreFollowsRandomChangesThroughRestarts(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			s, random := newSite(t), rand.New(rand.NewPCG(seed, 0))
			s.service.pace.backlog = 3
			name := func() string {
				parts := []string{s.root}
				for range 1 + random.IntN(3) {
					parts = append(parts, string(rune('a'+random.IntN(3))))
				}
				return filepath.Join(parts...)
			}
			for round := range 25 {
				down := round == 0 || random.IntN(4) == 0
				if down {
					s.stop()
				}
				// Many of these fail, since a name may be a file, a directory, or nothing.
				for step := range 12 {
					switch one := name(); random.IntN(8) {
					case 0:
						_ = os.RemoveAll(one)
					case 1, 2:
						_ = os.Rename(one, name())
					case 3:
						_ = os.Rename(one, fmt.Sprint(s.outside, "/", round, "-", step))
					default:
						_ = os.MkdirAll(filepath.Dir(one), 0o755)
						_ = os.WriteFile(one, fmt.Appendf(nil, "%02d-%02d", round, step), 0o644)
					}
				}
				if down {
					s.start()
				}
				var want []string
				s.ok(filepath.WalkDir(s.root, func(path string, entry fs.DirEntry, err error) error {
					if err != nil || entry.IsDir() {
						return err
					}
					text, err := os.ReadFile(path)
					want = append(want, below(path, s.root), string(text))
					return err
				}))
				if s.holds(want...); s.Report().Files != int64(len(want)/2) {
					t.Fatalf("round %d: %d files are counted of %q", round, s.Report().Files, want)
				}
			}
		})
	}
}

func TestAnOverflowOfTheKernelsQueueCausesAScan(t *testing.T) {
	s := newSite(t)
	s.save("a", "1", "b", "2")
	s.start()
	s.holds("a", "1", "b", "2")
	setting, err := os.ReadFile("/proc/sys/fs/inotify/max_queued_events")
	s.ok(err)
	room, err := strconv.Atoi(strings.TrimSpace(string(setting)))
	s.change(func() {
		// The lock stops the watcher after one read. Two names in turn keep the kernel from folding events.
		for n := 0; n < room+4096 && err == nil; n++ {
			err = os.Chmod(s.path([]string{"a", "b"}[n%2]), 0o644)
		}
		err = errors.Join(err, os.WriteFile(s.path("lost"), []byte("3"), 0o644))
	})
	s.ok(err)
	s.holds("a", "1", "b", "2", "lost", "3")
}

func TestWithoutNotificationPeriodicScansFindChanges(t *testing.T) {
	s := newSite(t)
	s.service.pace.poll = 20 * time.Millisecond
	s.service.newWatcher = func(notices) (watcher, error) { return nil, errors.New("no watches here") }
	s.save("d/a", "1")
	s.start()
	s.holds("d/a", "1")
	s.save("d/a", "2", "d/e/b", "3")
	if s.holds("d/a", "2", "d/e/b", "3"); s.Report().Locations[0].Polled != "no watches here" {
		t.Errorf("the report is %+v", s.Report())
	}
}
