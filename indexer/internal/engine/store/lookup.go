package store

import (
	"bytes"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// find returns the key's newest version that is at most sequence, or the zero
// version, and its file's number, where the tails come after the last file.
func (s *Store) find(key slot.Key, sequence uint64) (version, int) {
	return findIn(s.files, s.tails, key, sequence)
}

func findIn(files []*file, tails []*tail, key slot.Key, sequence uint64) (version, int) {
	for i, t := range slices.Backward(tails) {
		if v, ok := t.find(key, sequence); ok {
			return v, len(files) + i
		}
	}
	for i, f := range slices.Backward(files) {
		if v, ok := f.versions.find(key, sequence); ok {
			return v, i
		}
	}
	return version{}, 0
}

// lookup is find for a caller that holds no lock.
func (s *Store) lookup(key slot.Key, sequence uint64) version {
	s.mu.RLock()
	defer s.mu.RUnlock()
	v, _ := s.find(key, sequence)
	return v
}

// IsLatest reports whether a version is the newest of its id.
func (s *Store) IsLatest(id []byte, sequence uint64) bool {
	return s.lookup(slot.KeyOf(id), Latest).sequence == sequence
}

// Current returns the sequence number of an id's document, or 0 if it has none.
func (s *Store) Current(id []byte) uint64 {
	if v := s.lookup(slot.KeyOf(id), Latest); v.size > 0 {
		return v.sequence
	}
	return 0
}

// Size returns the bytes of what Get would return, without reading it.
func (s *Store) Size(id []byte, sequence uint64) int {
	return int(s.lookup(slot.KeyOf(id), sequence).size)
}

// Get returns a version of a document, or nil if there is none or it is a deletion.
func (s *Store) Get(id []byte, sequence uint64) ([]byte, error) {
	document, _, err := s.get(id, sequence)
	return document, err
}

// Document returns an id's latest document with its version number, or nil and 0 if it has none.
func (s *Store) Document(id []byte) (document []byte, versionNumber uint64, err error) {
	return s.get(id, Latest)
}

func (s *Store) get(id []byte, sequence uint64) (document []byte, versionNumber uint64, err error) {
	s.mu.RLock()
	if s.closed {
		s.mu.RUnlock()
		return nil, 0, ErrClosed
	}
	v, number := s.find(slot.KeyOf(id), sequence)
	if v.size == 0 || sequence != Latest && v.sequence != sequence {
		s.mu.RUnlock()
		return nil, 0, nil
	}
	source := s.source(number)
	source.Retain()
	s.mu.RUnlock()
	defer source.Release()

	reader := readers.Get().(*blockReader)
	defer readers.Put(reader)
	err = reader.each(source, source.extents.holding(v.ordinal), func(change Change) bool {
		if change.Sequence == v.sequence && bytes.Equal(change.ID, id) {
			document = bytes.Clone(change.Document)
		}
		return document == nil
	})
	return document, source.versionOf(v), s.note(err)
}
