package mapping

import "testing"

var testView = View{Host: "host", Shares: []Share{{"deep", "/srv/docs/deep"}, {"docs", "/srv/docs"}}}

func TestAPathIsResolvedInEverySpellingAndNeverLeavesItsShare(t *testing.T) {
	for text, want := range map[string]string{
		"file://host/docs/a":         "/srv/docs/a",
		"FILE://other/DOCS/a/":       "/srv/docs/a",
		`file:\\host\docs`:           "/srv/docs",
		`\\host\deep\a b`:            "/srv/docs/deep/a b",
		`\docs\a`:                    "/srv/docs/a",
		"/srv/docs/a":                "/srv/docs/a",
		"file://host/docs/a/../b":    "/srv/docs/b",
		"file://host/docs/../../etc": "",
		"file://host/docs2":          "",
		"/srv/docs2":                 "",
		`C:\docs`:                    "",
	} {
		if place, err := testView.Resolve(text, false); place.Path() != want || (err == nil) != (want != "") {
			t.Errorf("%s is %q, %v; want %q", text, place.Path(), err, want)
		}
	}
}
