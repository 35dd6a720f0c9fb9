package crawl

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/internal/filter"
)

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
