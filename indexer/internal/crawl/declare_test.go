package crawl

import (
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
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
		{[]client.Location{{Path: "/srv", Include: []string{"*.{pdf,docx}"}}}, "a pattern for each"},
		{[]client.Location{{Path: "/srv", Exclude: []string{""}}}, "must name something"},
	} {
		if err := (Roots{"/srv"}).Locate(&state.Declaration{}, c.locations); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.99v: got %v, want %q", c.locations, err, c.want)
		}
	}
}
