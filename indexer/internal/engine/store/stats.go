package store

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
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
	for _, t := range s.tails {
		stats.DiskBytes += int64(t.writer.extents.last().end)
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

// FillRates returns, for each file that has documents, the fraction of them that are live. It reads all key tables.
func (s *Store) FillRates() []float64 {
	s.mu.RLock()
	files := slices.Clone(s.files)
	for _, f := range files {
		f.Retain()
		defer f.Release()
	}
	var unsealed [][]version
	for _, t := range s.tails {
		unsealed = append(unsealed, t.versions)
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
	for _, versions := range unsealed {
		measure(len(versions), func(i int) version { return versions[i] })
	}
	return rates
}
