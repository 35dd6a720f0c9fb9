package crawl

import (
	"strconv"
	"strings"
	"testing"
)

func TestOddNamesKeepTheirDocumentsApart(t *testing.T) {
	s := newSite(t)
	long := strings.Repeat(strings.Repeat("ü", 100)+"/", 6)
	names := []string{"\xe9", "\xe8", "\uFFFDE9", "a\nb\"\\", " ", long + "1", long + "2"}
	for _, name := range names {
		s.save(name, strconv.Quote(name))
	}
	for range 2 {
		s.start()
		s.await("the scan", s.idle)
	}
	for _, name := range names {
		if got := s.texts()[below(idOf(s.path(name)), s.root)]; got != strconv.Quote(name) {
			t.Errorf("%q has the text %s", name, got)
		}
	}
	if len(s.readings()) != len(names) {
		t.Errorf("read %q", s.readings())
	}
}

func TestANameThatIsListedInAnotherSpellingLosesItsDocument(t *testing.T) {
	s := newSite(t)
	l := s.unwatched("d/a", "1", "d/A", "1", "d/e/b", "2", "d/E/b", "2", "d/unlisted", "3")
	// Where letter case does not matter, the names from before a rename can be opened, and are not listed.
	p, err := l.descend(s.path("d"))
	defer p.close()
	s.ok(err)
	var d *directory
	s.change(func() { d = s.ledger.find(p.path) })
	_, err = l.compare(d, p, []string{"A", "E"}, true, &scan{})
	s.ok(err)
	s.holds("d/A", "1", "d/E/b", "2", "d/unlisted", "3")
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
