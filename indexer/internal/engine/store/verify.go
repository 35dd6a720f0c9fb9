package store

import (
	"errors"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// Damage returns the first damage that a read has met since all last passed Verify, or nil.
func (s *Store) Damage() error {
	if err := s.damage.Load(); err != nil {
		return *err
	}
	return nil
}

func (s *Store) note(err error) error {
	if errors.Is(err, disk.ErrDamaged) {
		s.damage.CompareAndSwap(nil, &err)
	}
	return err
}

// Verify checks every checksum. It tells pace of the bytes that it reads, and stops if that fails.
func (s *Store) Verify(pace func(bytes int) error) error {
	known := s.damage.Load()
	s.mu.RLock()
	sources, files := s.sources(), slices.Clone(s.files)
	for _, source := range sources {
		source.Retain()
		defer source.Release()
	}
	s.mu.RUnlock()
	if err := verifyTables(files); err != nil {
		return s.note(err)
	}
	var reader blockReader
	for _, source := range sources {
		for block := range source.extents.count() {
			if err := reader.load(source, block); err != nil {
				return s.note(err)
			}
			if err := pace(len(reader.stored)); err != nil {
				return err
			}
		}
	}
	s.damage.CompareAndSwap(known, nil)
	return nil
}

// verifyTables checks the tables of files again. They are mapped, and lookups do not check them, so they can change after the files were opened.
func verifyTables(files []*file) error {
	for _, f := range files {
		again := &file{blockSource: blockSource{path: f.path}, data: f.data}
		if err := again.parse(); err != nil {
			return err
		}
	}
	return nil
}

// verifyOwnTables is verifyTables for all sealed files.
func (s *Store) verifyOwnTables() error {
	s.mu.RLock()
	files := slices.Clone(s.files)
	for _, f := range files {
		f.Retain()
		defer f.Release()
	}
	s.mu.RUnlock()
	return s.note(verifyTables(files))
}

// Verify checks every checksum of the store in dir, as Open would find it.
func Verify(dir disk.Dir, last uint64) error {
	s, err := Open(dir, last)
	if err != nil {
		return err
	}
	defer s.Close()
	return s.Verify(func(int) error { return nil })
}
