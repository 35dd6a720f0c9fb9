package crawl

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
)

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
