package crawl

import (
	"errors"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
)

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

// newMountedSite has its root on another file system, until turn points it elsewhere.
// A link that is turned from one file system to another is as near to a mount as a user can get.
func newMountedSite(t *testing.T) (s *site, turn func(to string)) {
	s = newSite(t)
	volume, err := os.MkdirTemp("/dev/shm", "volume")
	s.ok(err)
	t.Cleanup(func() { s.ok(os.RemoveAll(volume)) })
	s.ok(errors.Join(os.Remove(s.root), os.Symlink(volume, s.root)))
	return s, func(to string) {
		s.ok(errors.Join(os.Symlink(to, s.outside+"/link"), os.Rename(s.outside+"/link", s.root)))
	}
}

func TestAMountPointWithAStrayFileIsNotTakenForTheVolume(t *testing.T) {
	s, turn := newMountedSite(t)
	s.save("a", "1", "../bare/NOT-MOUNTED", "stray", "../next/b", "2")
	s.start()
	s.holds("a", "1")
	turn("bare")
	s.awaitProblem("not to be mounted")
	s.holds("a", "1")
	s.Scan(client.ScanRequest{Full: true})
	s.holds("NOT-MOUNTED", "stray")
	turn("next")
	s.holds("b", "2")
}

func TestAMountPointWithTheVolumesDirectoriesIsNotTakenForIt(t *testing.T) {
	s, turn := newMountedSite(t)
	// A program that goes on writing makes its directories anew.
	s.save("d/e/a", "1", "f/b", "2", "../bare/d/e/stray", "3")
	s.start()
	s.holds("d/e/a", "1", "f/b", "2")
	turn("bare")
	s.awaitProblem("not to be mounted")
	// An unmount is notified for every directory.
	s.locations[0].notice(s.path("d/e"), "")
	s.holds("d/e/a", "1", "f/b", "2")
	// With one of the files, it is a copy of the volume.
	s.save("d/e/a", "4")
	s.holds("d/e/a", "4", "d/e/stray", "3")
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
