package crawl

import (
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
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
