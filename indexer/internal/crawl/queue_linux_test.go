package crawl

import (
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
)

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
