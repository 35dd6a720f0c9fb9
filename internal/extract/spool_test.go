package extract

import (
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
)

func TestALongStreamIsSurveyedWholeIfThereIsRoom(t *testing.T) {
	const rows = 3000
	file := "id,n,t\n" + strings.Repeat("1,12,"+strings.Repeat("x", 2*spoolMemoryBytes/rows)+"\n", rows) + "2,A7,y"
	for dir, last := range map[string]string{t.TempDir(): `…"n":"A7"`, filepath.Join(t.TempDir(), "missing"): "…the start of the stream set that type"} {
		t.Setenv("TMPDIR", dir)
		synctest.Test(t, func(t *testing.T) {
			got := slices.DeleteFunc(read("-", strings.NewReader(file), Options{}), func(line string) bool { return strings.Contains(line, "? ") })
			if len(got) != rows+1 || !resembles(got[rows], last) {
				t.Errorf("of %d rows the last is %.200s", len(got), got[len(got)-1])
			}
		})
	}
}

func TestRowsOfASlowStreamComeOutWhileItIsOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		got := make(chan string)
		go func() {
			defer close(got)
			err := NewReader(Options{}).Read("-", r, func(doc Document) error {
				got <- string(doc.JSON) + doc.Fault
				return nil
			})
			if err != nil && !errors.Is(err, io.EOF) {
				t.Error(err)
			}
		}()
		for _, step := range [][2]string{
			{"id,n,later\na,1,\nb,2", `{"id":"a","n":1}`},
			{".5,7\n", `{"id":"b","n":2.5,"later":7}`},
			{"c,\"1,234\",\n", "…--decimal"},
		} {
			_, _ = io.WriteString(w, step[0])
			if doc := <-got; !resembles(doc, step[1]) {
				t.Errorf("after %q came %s", step[0], doc)
			}
		}
		_ = w.Close()
		if doc, more := <-got; more {
			t.Errorf("then came %s", doc)
		}
	})
}
