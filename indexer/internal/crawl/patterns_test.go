package crawl

import (
	"fmt"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func TestPatternsChooseFiles(t *testing.T) {
	files := []string{"a.pdf", "B.PDF", "tmp", "x/tmp/c.pdf", "x/d.txt", "x/y/e.txt", "re\u0301sume\u0301", "{a,b}"}
	for pattern, want := range map[string]string{
		"*.pdf": "0 1 3", "/*.pdf": "0 1", "tmp": "2 3", "tmp/": "3", "x/*.txt": "4", "x/**/*.txt": "4 5", "./x/y": "5", "[!a].pdf": "1 3", "Résumé": "6",
		`\{a,b}`: "7",
	} {
		only, err := newChoice(mapping.Location{Include: []string{pattern}})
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
