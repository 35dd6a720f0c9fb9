package rights

import (
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// Reader is the Unix user on whose behalf a search runs. A nil Reader may read everything.
type Reader client.User

// Filter hides the documents that the reader may not read: those with a gate that does not admit the reader,
// and those that record no rights at all. It is nil if there is nothing to hide.
func (r *Reader) Filter(m mapping.Mapping) search.Filter {
	if r == nil || r.UID == 0 {
		return nil
	}
	access, _ := m.Lookup(client.FileAccess)
	return func(source segment.Source) *segment.Exclusions { return r.hidden(source, access.IndexName()) }
}

func (r *Reader) hidden(source segment.Source, field string) *segment.Exclusions {
	admitted, hidden := r.withGate(source.Segment, field, true), r.withGate(source.Segment, field, false)
	for word := range hidden {
		hidden[word] |= ^admitted[word] | source.Excluded.Word(uint32(word))
	}
	if docs := source.Segment.Docs(); docs%64 != 0 {
		hidden[docs/64] &= 1<<(docs%64) - 1
	}
	return segment.ExclusionsOf(hidden)
}

// withGate returns a bitmap of the documents that have a gate that admits the reader, or one that does not.
func (r *Reader) withGate(s *segment.Segment, field string, admitting bool) []uint64 {
	judge := func(key []byte) pattern.Verdict {
		gate, ok := Parse(string(key))
		return pattern.Verdict{Match: admitting == (ok && gate.Admits(client.User(*r)))}
	}
	var postings postings.Reader
	bitmap, gates := make([]uint64, (s.Docs()+63)/64), &s.Field(field, mapping.Keyword).Terms
	neverStop := func(int) bool { return false }
	gates.Walk(&pattern.Pattern{Judge: func() pattern.Judge { return judge }}, neverStop, func(_ int, term dictionary.Term, _ int) {
		postings.Reset(gates, term)
		postings.Mark(bitmap)
	})
	return bitmap
}
