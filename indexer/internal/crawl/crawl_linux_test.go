package crawl

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/slot"
	"github.com/colonnade-search/colonnade/internal/filter"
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

func TestOnlyAFullScanReadsUnchangedFiles(t *testing.T) {
	s := newSite(t)
	s.save("a", "1", "d/b", "2", "d/c", "3")
	s.start()
	s.holds("a", "1", "d/b", "2", "d/c", "3")
	s.stop()
	// As with cp -p, the size and the time of modification stay.
	before, err := os.Stat(s.path("d/b"))
	s.save("d/b", "9")
	s.ok(errors.Join(err, os.Chtimes(s.path("d/b"), time.Time{}, before.ModTime())))
	s.start()
	s.Scan(client.ScanRequest{})
	if s.holds("a", "1", "d/b", "9", "d/c", "3"); !slices.Equal(s.readings()[3:], []string{"b"}) {
		t.Errorf("read %q", s.readings())
	}
	s.Scan(client.ScanRequest{Path: s.path("d"), Full: true})
	if s.await("the scan", s.idle); !slices.Equal(slices.Sorted(slices.Values(s.readings()[4:])), []string{"b", "c"}) {
		t.Errorf("read %q", s.readings())
	}
}

func TestAColumnReadsOnlyTheFilesOfItsSlots(t *testing.T) {
	s := newSite(t)
	var all, own []string
	s.slots = slot.Share(1, 2)
	for n := range 40 {
		name := fmt.Sprint("d/", n)
		if all = append(all, name, "x"); s.slots.Has(slot.KeyOf([]byte(s.path(name))).Slot()) {
			own = append(own, name, "x")
		}
	}
	s.save(all...)
	s.start()
	s.holds(own...)
	s.slots = slot.All()
	s.start()
	if s.holds(all...); len(s.readings()) != 40 {
		t.Errorf("40 files took %d readings", len(s.readings()))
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

func TestLinksSpecialFilesAndTheIndexersOwnAreLeftOut(t *testing.T) {
	s := newSite(t)
	s.service.Private = []string{s.path("data")}
	s.save("a", "1", "d/b", "2", "data/log", "private", "../other/b", "outside")
	s.ok(errors.Join(os.Symlink("../other/b", s.path("file")), os.Symlink(s.outside+"/other", s.path("directory")),
		os.Symlink(".", s.path("loop")), os.Symlink("a", s.path("inner")), syscall.Mkfifo(s.path("pipe"), 0o644)))
	s.start()
	s.holds("a", "1", "d/b", "2")
	s.Scan(client.ScanRequest{Path: s.path("directory"), Full: true})
	s.ok(errors.Join(os.Rename(s.path("d"), s.outside+"/d"), os.Symlink("../other", s.path("d"))))
	s.holds("a", "1")

	s.location.Path = s.path("directory")
	s.start()
	s.awaitProblem("escapes")
	s.location.Path = s.outside + "/other"
	s.start()
	s.awaitProblem("--file-root")
	if s.holds(); len(s.readings()) != 2 {
		t.Errorf("read %q", s.readings())
	}
}

func TestALocationThatIsMissingOrUnmountedKeepsItsDocuments(t *testing.T) {
	s := newSite(t)
	s.save("a", "1", "d/b", "2")
	s.start()
	s.holds("a", "1", "d/b", "2")
	s.ok(os.Rename(s.root, s.outside+"/volume"))
	s.awaitProblem("no such file")
	s.ok(os.Mkdir(s.root, 0o755))
	s.awaitProblem("not to be mounted")
	s.start()
	s.awaitProblem("not to be mounted")
	if s.holds("a", "1", "d/b", "2"); !s.Progress().ScanRequired {
		t.Error("no scan is required")
	}

	s.save("../volume/d/b", "3")
	s.ok(syscall.Rename(s.outside+"/volume", s.root))
	s.holds("a", "1", "d/b", "3")
	s.await("the flags to fall", func() bool { return s.Progress() == column.CrawlProgress{} })

	s.ok(errors.Join(os.Rename(s.root, s.outside+"/volume"), os.Mkdir(s.root, 0o755)))
	s.awaitProblem("not to be mounted")
	s.Scan(client.ScanRequest{Full: true})
	s.holds()
}

func TestAMountPointWithAStrayFileIsNotTakenForTheVolume(t *testing.T) {
	s := newSite(t)
	// A link that is turned from one file system to another is as near to a mount as a user can get.
	volume, err := os.MkdirTemp("/dev/shm", "volume")
	s.ok(err)
	t.Cleanup(func() { s.ok(os.RemoveAll(volume)) })
	s.ok(errors.Join(os.Remove(s.root), os.Symlink(volume, s.root)))
	s.save("a", "1", "../bare/NOT-MOUNTED", "stray", "../next/b", "2")
	s.start()
	s.holds("a", "1")
	turn := func(to string) {
		s.ok(errors.Join(os.Symlink(to, s.outside+"/link"), os.Rename(s.outside+"/link", s.root)))
	}
	turn("bare")
	s.awaitProblem("not to be mounted")
	s.holds("a", "1")
	s.Scan(client.ScanRequest{Full: true})
	s.holds("NOT-MOUNTED", "stray")
	turn("next")
	s.holds("b", "2")
}

func TestWhatCannotBeReadIsListedAndKeptBehindItsGate(t *testing.T) {
	if os.Geteuid() == 0 { // Nothing is shut to root. No other test runs beside this one.
		if err := syscall.Seteuid(65534); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = syscall.Seteuid(0) })
	}
	s := newSite(t)
	s.save("a", "1", "d/b", "2", "shut", "3")
	s.ok(os.Chmod(s.path("shut"), 0))
	s.start()
	s.holds("a", "1", "d/b", "2", "shut", "")
	gate := fmt.Sprintf("d:%d:%d:000", os.Geteuid(), os.Getegid())
	s.ok(os.Chmod(s.path("d"), 0))
	s.await("the gate", func() bool { return slices.Contains(s.documents()["d/b"].Access, gate) })
	want := []client.PathProblem{{Path: s.path("d"), Reason: "permission denied"}, {Path: s.path("shut"), Reason: "it cannot be read: permission denied"}}
	if got := s.Report(); !slices.Equal(got.Problems, want) || got.BadFiles != 1 {
		t.Errorf("the report is %+v", got)
	}
	s.ok(errors.Join(os.Chmod(s.path("d"), 0o755), os.Chmod(s.path("shut"), 0o644), os.Chmod(s.root, 0)))
	s.awaitProblem("permission denied")
	s.start()
	s.awaitProblem("permission denied")
	if texts := s.texts(); len(texts) != 3 || texts["a"] != "1" || texts["d/b"] != "2" {
		t.Errorf("the store has %q", texts)
	}
	s.ok(os.Chmod(s.root, 0o755))
	s.holds("a", "1", "d/b", "2", "shut", "3")
	s.await("all to be well", func() bool {
		return len(s.Report().Problems) == 0 && !slices.Contains(s.documents()["d/b"].Access, gate)
	})
}

func TestTheGatesAreThoseOfEveryDirectoryUpToTheRoot(t *testing.T) {
	s := newSite(t)
	s.save("d/e/a", "1")
	s.start()
	for _, change := range []struct {
		name string
		mode os.FileMode
	}{{"d/e/a", 0o640}, {"d/e", 0o750}, {"d", 0o710}, {".", 0o751}, {"..", 0o701}, {"../..", 0o711}, {"d", 0o755}} {
		readings := len(s.readings())
		s.ok(os.Chmod(s.path(change.name), change.mode))
		var want []string
		for name, kind := s.path("d/e/a"), "f"; ; name, kind = filepath.Dir(name), "d" {
			var stat syscall.Stat_t
			s.ok(syscall.Stat(name, &stat))
			if want = withGates(want, fmt.Sprintf("%s:%d:%d:%03o", kind, stat.Uid, stat.Gid, stat.Mode&0o777)); name == "/" {
				break
			}
		}
		s.await(fmt.Sprint(want), func() bool { return s.idle() && slices.Equal(s.documents()["d/e/a"].Access, want) })
		if change.name != "d/e/a" && len(s.readings()) != readings {
			t.Errorf("a change of %s had the file read again", change.name)
		}
	}
}

func TestFedDocumentsOutlastScansPatternsAndTheLocation(t *testing.T) {
	s := newSite(t)
	s.feed(s.path("no-file"), "fed")
	s.feed(s.path("a"), "fed")
	s.save("a", "1", "b", "2", "c.tmp", "3", "d/e", "4")
	s.start()
	s.holds("no-file", "fed", "a", "fed", "b", "2", "c.tmp", "3", "d/e", "4")
	s.feed(s.path("b"), "fed")
	s.ok(errors.Join(os.Remove(s.path("a")), os.Remove(s.path("b"))))
	s.Scan(client.ScanRequest{Full: true})
	s.await("the scan", s.idle)
	s.location.Exclude = []string{"*.tmp"}
	s.start()
	s.holds("no-file", "fed", "a", "fed", "b", "fed", "d/e", "4")
	s.location.Path = ""
	s.start()
	s.holds("no-file", "fed", "a", "fed", "b", "fed")
}

func TestADocumentThatIsFedWhileItsFileIsReadStays(t *testing.T) {
	s := newSite(t)
	s.setHook(func(context.Context, string) error { s.feed(s.path("a"), "fed"); return nil })
	s.save("a", "1")
	s.start()
	s.holds("a", "fed")
}

func TestABadFileIsListedAndAFailureTriedAgain(t *testing.T) {
	s := newSite(t)
	s.service.pace.retry = 30 * time.Millisecond
	s.setHook(func(_ context.Context, name string) error {
		return map[string]error{"bad": filter.Bad("it is encrypted"), "failing": syscall.EIO}[name]
	})
	s.save("bad", "1", "failing", "2", "good", "3")
	s.start()
	s.holds("bad", "", "failing", "", "good", "3")
	want := []client.PathProblem{{Path: s.path("bad"), Reason: "it is encrypted"}, {Path: s.path("failing"), Reason: "it cannot be read: input/output error"}}
	if got := s.Report(); !slices.Equal(got.Problems, want) || got.BadFiles != 2 || len(s.readings()) != 3+maxFailures {
		t.Errorf("after reading %q, the report is %+v", s.readings(), got)
	}
	// A new master tries the one that failed, and remembers the other.
	s.stop()
	s.service.pace.retry = time.Hour
	s.start()
	s.await("a retry", func() bool { return s.Progress() == column.CrawlProgress{Retrying: 1} })
	s.setHook(nil)
	s.start()
	if s.holds("bad", "", "failing", "2", "good", "3"); !slices.Equal(s.Report().Problems, want[:1]) {
		t.Errorf("the report is %+v", s.Report())
	}
}

func TestOddNamesKeepTheirDocumentsApart(t *testing.T) {
	s := newSite(t)
	long := strings.Repeat(strings.Repeat("ü", 100)+"/", 6)
	names := []string{"\xe9", "\xe8", "\uFFFDE9", "a\nb\"\\", " ", long + "1", long + "2"}
	for _, name := range names {
		s.save(name, strconv.Quote(name))
	}
	for range 2 {
		s.start()
		s.await("the scan", s.idle)
	}
	for _, name := range names {
		if got := s.texts()[below(idOf(s.path(name)), s.root)]; got != strconv.Quote(name) {
			t.Errorf("%q has the text %s", name, got)
		}
	}
	if len(s.readings()) != len(names) {
		t.Errorf("read %q", s.readings())
	}
}

func TestTheFlagsAndCountersFollowAScan(t *testing.T) {
	s := newSite(t)
	s.service.pace.backlog = 2
	tokens := s.hold()
	s.save("a/1", "", "a/2", "", "b/3", "")
	s.start()
	s.await("the scan to wait for room", func() bool {
		return s.Progress() == column.CrawlProgress{Waiting: 2, Scans: 1, Scanning: true, ScanRequired: true, Behind: true}
	})
	close(tokens)
	s.await("the end", func() bool { return s.Progress() == column.CrawlProgress{} })

	s.hold()
	s.Scan(client.ScanRequest{Full: true})
	s.await("a scan that was only asked for", func() bool { return s.Progress() == column.CrawlProgress{Waiting: 2, Scans: 1, Scanning: true} })
}

func TestScopesAreCountedAndServedByPriority(t *testing.T) {
	s := newSite(t)
	s.ok(errors.Join(os.Chmod(s.outside, 0o755), os.Chmod(s.outside+"/..", 0o755)))
	s.save("z/old", "1")
	s.start()
	s.holds("z/old", "1")
	s.stop()
	s.save("a/a1", "", "a/a2", "", "a/a3", "", "a/a4", "", "b/low", "", "c/high", "", "z/old", "2", "z/deep/new", "")
	s.ok(os.Chmod(s.path("z/deep"), 0o700))
	tokens := s.hold()
	s.start()
	s.await("all to wait", func() bool { return s.Progress() == column.CrawlProgress{Waiting: 8} && len(s.readings()) == 1+readers })

	z := []client.Scope{{Path: s.path("z")}}
	for i, c := range []struct {
		client.ScopeRequest
		adds, modifies int64
	}{
		{client.ScopeRequest{}, 7, 1},
		{client.ScopeRequest{Scopes: z}, 1, 1},
		{client.ScopeRequest{Scopes: []client.Scope{{Path: s.path("z"), Shallow: true}}}, 0, 1},
		{client.ScopeRequest{Scopes: []client.Scope{{Path: s.path("Z")}, {Path: s.path("B"), IgnoreCase: true}}}, 1, 0},
		{client.ScopeRequest{Scopes: z, ReadableBy: &client.User{UID: 54321}}, 0, 1},
	} {
		if got := s.Outstanding(c.ScopeRequest); got.OutstandingAdds != c.adds || got.OutstandingModifies != c.modifies {
			t.Errorf("request %d counts %+v", i, got)
		}
	}
	for _, p := range [][2]string{{"b", "low"}, {"c", "foreground"}, {"z", "foreground"}} {
		_, err := s.service.Prioritize("files", client.Prioritization{Name: p[0], Priority: client.Priority(p[1]), Scopes: []client.Scope{{Path: s.path(p[0])}}})
		s.ok(err)
	}
	for n := range 5 {
		tokens <- struct{}{}
		s.await("the next file", func() bool { return len(s.readings()) == 2+readers+n })
	}
	if got := s.readings()[1+readers:]; !slices.Equal(got, []string{"old", "new", "high", "low", "a4"}) {
		t.Errorf("the order is %q", got)
	}
}

func TestAMountPointWithTheVolumesDirectoriesIsNotTakenForIt(t *testing.T) {
	s := newSite(t)
	volume, err := os.MkdirTemp("/dev/shm", "volume")
	s.ok(err)
	t.Cleanup(func() { s.ok(os.RemoveAll(volume)) })
	s.ok(errors.Join(os.Remove(s.root), os.Symlink(volume, s.root)))
	// A program that goes on writing makes its directories anew.
	s.save("d/e/a", "1", "f/b", "2", "../bare/d/e/stray", "3")
	s.start()
	s.holds("d/e/a", "1", "f/b", "2")
	s.ok(errors.Join(os.Symlink("bare", s.outside+"/link"), os.Rename(s.outside+"/link", s.root)))
	s.awaitProblem("not to be mounted")
	// An unmount is notified for every directory.
	s.locations[0].notice(s.path("d/e"), "")
	s.holds("d/e/a", "1", "f/b", "2")
	// With one of the files, it is a copy of the volume.
	s.save("d/e/a", "4")
	s.holds("d/e/a", "4", "d/e/stray", "3")
}

func TestAFileOfTheSameSizeAndTimesInAnothersPlaceIsRead(t *testing.T) {
	s := newSite(t)
	s.await("two files to be written in one tick of the clock", func() bool {
		s.ok(errors.Join(os.RemoveAll(s.path("d")), os.RemoveAll(s.path("../next"))))
		s.save("d/a", "1", "../next/a", "2")
		var one, other syscall.Stat_t
		s.ok(errors.Join(syscall.Stat(s.path("d/a"), &one), syscall.Stat(s.path("../next/a"), &other)))
		return one.Mtim == other.Mtim && one.Ctim == other.Ctim
	})
	s.start()
	s.holds("d/a", "1")
	s.stop()
	s.ok(errors.Join(os.Rename(s.path("d"), s.path("../last")), os.Rename(s.path("../next"), s.path("d"))))
	s.start()
	s.holds("d/a", "2")
}

func TestRightsThatADirectoryHadForAMomentDoNotStay(t *testing.T) {
	s := newSite(t)
	// The notices of both changes are looked at as one, after the second.
	s.service.newWatcher = func(notices) (watcher, error) { return nil, errors.New("no watches here") }
	s.save("d/e/1", "", "d/e/2", "", "d/e/3", "", "d/e/4", "")
	s.ok(os.Chmod(s.path("d"), 0o710))
	tokens := s.hold()
	s.start()
	s.await("all to wait", func() bool { return s.Progress() == column.CrawlProgress{Waiting: 4} && len(s.readings()) == readers })
	s.ok(os.Chmod(s.path("d"), 0o755))
	close(tokens)
	s.holds("d/e/1", "", "d/e/2", "", "d/e/3", "", "d/e/4", "")
	s.ok(os.Chmod(s.path("d"), 0o710))
	s.locations[0].notice(s.root, "d")
	s.await("the notice", s.idle)
	for name, d := range s.documents() {
		if !slices.Contains(d.Access, fmt.Sprintf("d:%d:%d:710", os.Geteuid(), os.Getegid())) {
			t.Errorf("%s has the gates %q", name, d.Access)
		}
	}
}

// unwatched returns the location of a crawl that looks at nothing below its top, unless the test does.
func (s *site) unwatched(files ...string) *location {
	s.service.newWatcher = func(notices) (watcher, error) { return nil, errors.New("no watches here") }
	s.save(files...)
	s.start()
	s.holds(files...)
	return s.locations[0]
}

func TestANameThatIsListedInAnotherSpellingLosesItsDocument(t *testing.T) {
	s := newSite(t)
	l := s.unwatched("d/a", "1", "d/A", "1", "d/e/b", "2", "d/E/b", "2", "d/unlisted", "3")
	// Where letter case does not matter, the names from before a rename can be opened, and are not listed.
	p, err := l.descend(s.path("d"))
	defer p.close()
	s.ok(err)
	var d *directory
	s.change(func() { d = s.ledger.find(p.path) })
	_, err = l.compare(d, p, []string{"A", "E"}, true, &scan{})
	s.ok(err)
	s.holds("d/A", "1", "d/E/b", "2", "d/unlisted", "3")
}

func TestADirectoryThatIsListedButCannotBeOpenedIsNotTriedWithoutEnd(t *testing.T) {
	s := newSite(t)
	l := s.unwatched("d/e/a", "1")
	if further := l.cannotEnter(&passage{path: s.path("d/e")}, syscall.ENOENT, &scan{}); len(further) > 0 {
		t.Errorf("the scan goes on with %q", further)
	}
	want := []client.PathProblem{{Path: s.path("d/e"), Reason: "no such file or directory"}}
	if s.holds("d/e/a", "1"); !slices.Equal(s.Report().Problems, want) {
		t.Errorf("the report is %+v", s.Report())
	}
}

func TestWhatLiesTooDeepIsLeftOutAndListed(t *testing.T) {
	s, last := newSite(t), strings.Repeat("d/", 127)
	s.save(last+"a", "1", last+"d/b", "2", last+"d/d/c", "3")
	s.start()
	want := []client.PathProblem{{Path: s.path(last + "d"), Reason: "it holds a path of more than 4096 bytes or 128 levels, which is left out"}}
	if s.holds(last+"a", "1"); !slices.Equal(s.Report().Problems, want) {
		t.Errorf("the report is %+v", s.Report())
	}
}
