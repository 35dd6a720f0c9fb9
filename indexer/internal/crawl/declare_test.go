package crawl

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
)

func TestABadLocationIsRefusedWithItsCause(t *testing.T) {
	for _, c := range []struct {
		locations []client.Location
		want      string
	}{
		{[]client.Location{{Path: "srv"}}, "absolute"},
		{[]client.Location{{Path: "/srv2"}}, "--file-root"},
		{[]client.Location{{Path: "/srv/../home"}}, "--file-root"},
		{[]client.Location{{Path: "/srv/a"}, {Path: "/srv/"}}, "overlap"},
		{[]client.Location{{Path: "/srv", RescanSeconds: -1}}, "a second at least"},
		{[]client.Location{{Path: "/srv", Include: []string{"[a"}}}, "malformed"},
		{[]client.Location{{Path: "/srv", Exclude: []string{"!a"}}}, "negated"},
		{[]client.Location{{Path: "/srv", Exclude: []string{""}}}, "must name something"},
		{[]client.Location{{Path: "/srv", Exclude: slices.Repeat([]string{"a"}, maxPatterns+1)}}, "can have 64"},
		{make([]client.Location, maxLocations+1), "can have 64"},
	} {
		if err := (Roots{"/srv"}).Locate(&column.Declaration{}, c.locations); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.99v: got %v, want %q", c.locations, err, c.want)
		}
	}
}

func TestPatternsChooseFiles(t *testing.T) {
	files := []string{"a.pdf", "B.PDF", "tmp", "x/tmp/c.pdf", "x/d.txt", "x/y/e.txt", "re\u0301sume\u0301"}
	for pattern, want := range map[string]string{
		"*.pdf": "0 1 3", "/*.pdf": "0 1", "tmp": "2 3", "tmp/": "3", "x/*.txt": "4", "x/**/*.txt": "4 5", "./x/y": "5", "[!a].pdf": "1 3", "Résumé": "6",
	} {
		only, err := newChoice(client.Location{Include: []string{pattern}})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for i, name := range files {
			if only.wants(name, false) {
				got = append(got, fmt.Sprint(i))
			}
			if (choice{exclude: only.include}).wants(name, false) == only.wants(name, false) {
				t.Errorf("%s includes and excludes %s alike", pattern, name)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s takes %v, want %s", pattern, got, want)
		}
	}
}

func TestOneRequestHasTheForegroundUntilItLapses(t *testing.T) {
	var all priorities
	now := time.Now()
	for i, step := range []struct {
		after time.Duration
		name  string
		renew bool
		want  client.Priority
	}{
		{0, "a", false, client.PriorityForeground}, {0, "b", false, client.PriorityForeground}, {0, "a", true, client.PriorityHigh},
		{0, "b", true, client.PriorityForeground}, {0, "c", true, client.PriorityHigh}, {priorityLife + 1, "c", true, client.PriorityForeground},
	} {
		now = now.Add(step.after)
		next, got, err := all.at(now).with(client.Prioritization{Name: step.name, Priority: client.PriorityForeground, Renew: step.renew}, now)
		if all = next; got != step.want || err != nil {
			t.Errorf("step %d: %s, %v, want %s", i, got, err, step.want)
		}
	}
}

func FuzzEveryPathHasASpellingOfItsOwn(f *testing.F) {
	for _, seed := range []string{"/a", "/\xff", "/\uFFFD", "/\uFFFDFF", "/\uFFFDff\xef\xbf", "/\uFFFD41"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if spelled := spell(name); unspell(spelled) != name || strings.ToValidUTF8(spelled, "") != spelled {
			t.Errorf("%q is spelled %q", name, spelled)
		}
	})
}
