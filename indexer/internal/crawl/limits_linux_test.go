package crawl

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/internal/filter"
)

func TestWhatLiesTooDeepIsLeftOutAndListed(t *testing.T) {
	s, last := newSite(t), strings.Repeat("d/", 127)
	s.save(last+"a", "1", last+"d/b", "2", last+"d/d/c", "3")
	s.start()
	want := []client.PathProblem{{Path: s.path(last + "d"), Reason: "it holds a path of more than 4096 bytes or 128 levels, which is left out"}}
	if s.holds(last+"a", "1"); !slices.Equal(s.Report().Problems, want) {
		t.Errorf("the report is %+v", s.Report())
	}
}

func TestAPathPastTheLimitIsLeftOutAndListed(t *testing.T) {
	s := newSite(t)
	root, err := os.OpenRoot(s.root) // The kernel takes no such path in one piece.
	s.ok(err)
	defer func() { _ = root.Close() }()
	directory := "d"
	for len(s.path(directory)) < maxPathBytes-250 {
		directory += "/" + strings.Repeat("d", 200)
	}
	longest := directory + "/" + strings.Repeat("a", maxPathBytes-len(s.path(directory))-1)
	s.ok(errors.Join(root.MkdirAll(directory, 0o755), root.WriteFile(longest, []byte("1"), 0o644), root.WriteFile(longest+"a", []byte("2"), 0o644)))
	s.start()
	id := below(idOf(s.path(longest)), s.root)
	want := []client.PathProblem{{Path: s.path(directory), Reason: errLong.Error()}}
	if s.holds(id, "1"); !slices.Equal(s.Report().Problems, want) || s.documents()[id].Path != s.path(longest) {
		t.Errorf("the report is %+v", s.Report())
	}
}

func TestWhatIsSaidOfFilesIsTakenUpToItsLimits(t *testing.T) {
	locate := func(locations ...client.Location) error { return Roots{"/"}.Locate(&state.Declaration{}, locations) }
	pathOf := func(size int) string { return "/" + strings.Repeat("x", size-1) }
	for _, c := range []struct {
		limit int
		try   func(n int) error
		want  string
	}{
		{64, func(n int) error {
			locations := make([]client.Location, n)
			for i := range locations {
				locations[i].Path = fmt.Sprint("/", i)
			}
			return locate(locations...)
		}, "65 locations, and a collection can have 64"},
		{512, func(n int) error { return locate(client.Location{Path: pathOf(n)}) }, "at most 512 bytes"},
		{64, func(n int) error { return locate(client.Location{Path: "/", Include: slices.Repeat([]string{"a"}, n)}) }, "65 patterns, and can have 64"},
		{256, func(n int) error { return locate(client.Location{Path: "/", Exclude: []string{pathOf(n)}}) }, "at most 256 bytes"},
		{366 * 24 * 60 * 60, func(n int) error { return locate(client.Location{Path: "/", RescanSeconds: int64(n)}) }, "a year at most"},
		{64, func(n int) error { return CheckScopes(slices.Repeat([]client.Scope{{Path: "/"}}, n)) }, "65 scopes, and a request can have 64"},
		{4096, func(n int) error { return CheckScopes([]client.Scope{{Path: pathOf(n)}}) }, "at most 4096 bytes"},
		{256, func(n int) (err error) {
			service := New(Config{})
			for i := 0; i < n && err == nil; i++ {
				_, err = service.Prioritize("files", client.Prioritization{Name: fmt.Sprint(i), Priority: client.PriorityLow})
			}
			return err
		}, "256 prioritizations, which is the limit"},
	} {
		if at, past := c.try(c.limit), c.try(c.limit+1); at != nil || past == nil || !strings.Contains(past.Error(), c.want) {
			t.Errorf("at %d: %v; past it: %v; want %q", c.limit, at, past, c.want)
		}
	}
}

// stalled returns a location that nobody works on, and whose first scan is done.
func stalled(t *testing.T) *location {
	l := newSession(newSite(t).service, column.Duty{Fields: mapping.Mapping{Locations: []mapping.Location{{Path: "/srv"}}}}).locations[0]
	l.scans = nil
	return l
}

func TestAScanTakesThePlaceOfTooManyNotices(t *testing.T) {
	l := stalled(t)
	for n := range maxNotices {
		l.notice("/srv", fmt.Sprint(n))
	}
	if l.notice("/srv", "0"); l.notices != maxNotices || l.Progress().Scans != 0 {
		t.Errorf("at the limit, %d notices wait, and %+v", l.notices, l.Progress())
	}
	if l.notice("/srv", "more"); l.notices != 0 || l.Progress().Scans != 1 || !l.Progress().ScanRequired {
		t.Errorf("past the limit, %d notices wait, and %+v", l.notices, l.Progress())
	}
}

func TestOneScanOfTheLocationTakesThePlaceOfFurtherOnes(t *testing.T) {
	l := stalled(t)
	for n := range 2 * maxScans {
		l.Scan(client.ScanRequest{Path: fmt.Sprint("/srv/", n)})
	}
	if len(l.scans) != maxScans+1 || l.scans[maxScans-1].top != "/srv/63" || l.scans[maxScans].top != "/srv" {
		t.Errorf("%d scans wait, the last of %s", len(l.scans), l.scans[len(l.scans)-1].top)
	}
}

func TestOnlyTheFirstBadFilesAreListed(t *testing.T) {
	s := newSite(t)
	s.setHook(func(context.Context, string) error { return filter.Bad("%s", strings.Repeat("x", maxProblemBytes+1)) })
	var files []string
	for n := range client.MaxListedProblems + 1 {
		files = append(files, fmt.Sprintf("%02d", n), "")
	}
	s.save(files...)
	s.start()
	s.holds(files...)
	last := client.PathProblem{Path: s.path("19"), Reason: strings.Repeat("x", maxProblemBytes)}
	if got := s.Report(); got.BadFiles != 21 || len(got.Problems) != 20 || got.Problems[19] != last {
		t.Errorf("the report is %+v", got)
	}
}
