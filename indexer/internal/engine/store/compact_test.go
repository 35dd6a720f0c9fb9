package store

import (
	"fmt"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

func TestTinyDocumentsUnderLongIDsAreCompactedToo(t *testing.T) {
	s := must(Open(disktest.New().Dir(), 0))
	var changes []string
	for i := range 3000 {
		changes = append(changes, fmt.Sprint(i, strings.Repeat("x", 1000)), "{}")
	}
	must(s.Append(1, pack(changes...)))
	_, once := s.Usage()
	must(s.Append(2, pack(changes...)))
	must(s.Append(3, pack(changes...)))
	if live, total := s.Usage(); total != 3*once || live < once-1 || live > once+1 {
		t.Errorf("three versions of %d bytes count as %d live of %d", once, live, total)
	}
	if err := s.Compact(t.Context(), must(s.Seal()), false, disktest.Capacity); err != nil {
		t.Fatal(err)
	}
	if live, total := s.Usage(); live != once || total != once {
		t.Errorf("after a compaction %d bytes of %d are live, want %d", live, total, once)
	}
}
