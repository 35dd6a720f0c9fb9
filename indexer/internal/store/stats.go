package store

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/slot"
)

// Stats is the size of a store.
type Stats struct {
	// Documents and Bytes count what is live, before compression.
	Documents, Bytes int64
	// DiskBytes is the size of the files.
	DiskBytes int64
}

// Stats returns the size of the store.
func (s *Store) Stats() Stats {
	s.mu.RLock()
	defer s.mu.RUnlock()
	stats := Stats{Documents: s.totals.Documents, Bytes: s.totals.Bytes}
	for _, f := range s.files {
		stats.DiskBytes += int64(len(f.data))
	}
	if s.tail != nil {
		stats.DiskBytes += int64(s.tail.writer.extents.last().end)
	}
	return stats
}

// Count returns the number of documents in some slots.
func (s *Store) Count(slots slot.Set) (documents int64) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for number, live := range &s.totals.Live {
		if slots.Has(number) {
			documents += live
		}
	}
	return documents
}

// Last returns the log index of the newest change.
func (s *Store) Last() uint64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.last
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

// FillRates returns, for each file that has documents, the fraction of them that are live. It reads all key tables.
func (s *Store) FillRates() []float64 {
	s.mu.RLock()
	files := slices.Clone(s.files)
	for _, f := range files {
		f.Retain()
		defer f.Release()
	}
	var unsealed []version
	if s.tail != nil {
		unsealed = s.tail.versions
	}
	s.mu.RUnlock()

	var rates []float64
	measure := func(count int, at func(int) version) {
		documents, live := 0, 0
		for i := range count {
			if v := at(i); v.size > 0 {
				if s.lookup(v.key, Latest).sequence == v.sequence {
					live++
				}
				documents++
			}
		}
		if documents > 0 {
			rates = append(rates, float64(live)/float64(documents))
		}
	}
	for _, f := range files {
		measure(f.versions.count(), f.versions.at)
	}
	measure(len(unsealed), func(i int) version { return unsealed[i] })
	return rates
}

// Size returns the bytes of what Get would return, without reading it.
func (s *Store) Size(id []byte, sequence uint64) int {
	return int(s.lookup(slot.KeyOf(id), sequence).size)
}
