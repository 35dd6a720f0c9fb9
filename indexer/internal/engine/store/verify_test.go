package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// withFlippedKey returns an open store in whose sealed file the key of id1 has lost a bit since.
func withFlippedKey(t *testing.T) (s *Store, last uint64) {
	s = must(Open(disk.Dir{FS: disk.OS, Path: t.TempDir()}, 0))
	t.Cleanup(s.Close)
	must(s.Append(1, pack("id1", "one", "id2", "two")))
	must(s.Append(2, pack("id2", "again")))
	last = must(s.Seal())
	sealed, key := s.files[0], slot.KeyOf([]byte("id1"))
	at := bytes.LastIndex(sealed.data, key[:]) + slot.KeyBytes - 1
	file := must(os.OpenFile(filepath.Join(s.dir.Path, sealed.name()), os.O_WRONLY, 0))
	must(file.WriteAt([]byte{sealed.data[at] ^ 1}, int64(at)))
	if err := file.Close(); err != nil {
		t.Fatal(err)
	}
	return s, last
}

func TestACompactionGivesDamagedTablesNoNewChecksum(t *testing.T) {
	s, last := withFlippedKey(t)
	if err := s.Compact(t.Context(), last, true, 1<<30); !errors.Is(err, disk.ErrDamaged) || s.Damage() == nil {
		t.Errorf("the compaction gave %v, and the store knows of the damage %v", err, s.Damage())
	}
	if err := Verify(s.dir, last); !errors.Is(err, disk.ErrDamaged) {
		t.Errorf("afterwards a check of the files gives %v", err)
	}
}

func TestAMovePassesOverNoDocumentWhoseKeyIsDamaged(t *testing.T) {
	s, last := withFlippedKey(t)
	if _, _, _, err := s.ExtractNumbered(Cursor{}, last, slot.All()); !errors.Is(err, disk.ErrDamaged) || s.Damage() == nil {
		t.Errorf("the extraction gave %v, and the store knows of the damage %v", err, s.Damage())
	}
}
