// Package segment owns the immutable index format, which is a set of the structures under codec:
// its builder, its reader and its merger, and the exclusion lists that mark a segment's dead documents.
// docs/formats/segment.md describes the bytes.
package segment

import (
	"cmp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/values"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// MaxDocs bounds the documents of a segment. It is above every doc number.
const MaxDocs = stream.MaxDocs

// Segment reads an index in place. It is safe for concurrent use.
//
// Its methods trust the bytes that Verify checks: on damaged ones they may panic.
type Segment struct {
	docs      int
	size      int64
	terms     int64
	cacheSize int64
	sections  []section

	ids       dictionary.Dictionary
	docByRank values.Array
	rankByDoc values.Array
	sequences values.Array
	keys      []fieldKey // sorted
	fields    []Field    // one for each key

	readTexts atomic.Pointer[TextReader]
}

// Source is a segment with its dead documents.
type Source struct {
	Segment  *Segment
	Excluded *Exclusions
}

// fieldKey names a field of a segment. Values of one name and different types are kept apart.
type fieldKey struct {
	name string
	typ  mapping.Type
}

func (k fieldKey) compare(other fieldKey) int {
	return cmp.Or(strings.Compare(k.name, other.name), cmp.Compare(k.typ, other.typ))
}

// Field is what a segment holds for one name and type. Parts that do not apply are empty.
type Field struct {
	// Terms holds the words of a text field or the values of a keyword field, with their postings.
	Terms dictionary.Dictionary
	// Norms holds the lengths of a text field.
	Norms norms.Norms
	// Column is the field's part of the property cache.
	Column values.Column
	// Values is what the Column of a text or keyword field holds the ranks of.
	Values dictionary.Dictionary
	// omitted is set for a text field whose Column and Values the segment leaves out. See prose.go.
	omitted *omittedColumn
}

// Docs returns the number of documents, dead ones included.
func (s *Segment) Docs() int { return s.docs }

// Size returns the length of the segment in bytes.
func (s *Segment) Size() int64 { return s.size }

// Terms returns the number of distinct terms, summed over the fields.
func (s *Segment) Terms() int64 { return s.terms }

// PropertyCacheSize returns the bytes that the value columns take.
func (s *Segment) PropertyCacheSize() int64 { return s.cacheSize }

// PropertyCache returns the parts of the segment's data that PropertyCacheSize counts. They are not copies.
func (s *Segment) PropertyCache() [][]byte {
	var parts [][]byte
	for _, entry := range s.sections {
		if entry.kind.cached() {
			parts = append(parts, entry.data)
		}
	}
	return parts
}

// Sequence returns the sequence number that a document was added with.
func (s *Segment) Sequence(doc uint32) uint64 { return s.sequences.At(int(doc)) }

// AppendID appends a document's id to dst.
func (s *Segment) AppendID(dst []byte, doc uint32) []byte {
	return s.ids.AppendKey(dst, int(s.Rank(doc)))
}

// Find appends the numbers of the documents with this id to docs, in ascending order.
func (s *Segment) Find(id []byte, docs []uint32) []uint32 {
	end, found := s.ids.Through(id)
	if !found {
		return docs
	}
	for rank := s.ids.Below(id); rank < end; rank++ {
		docs = append(docs, s.DocAt(rank))
	}
	return docs
}

// IDs returns the ids in order, one for each document.
func (s *Segment) IDs() *dictionary.Dictionary { return &s.ids }

// Rank returns a document's place in the order of ids.
func (s *Segment) Rank(doc uint32) uint32 { return uint32(s.rankByDoc.At(int(doc))) }

// DocAt is the inverse of Rank.
func (s *Segment) DocAt(rank int) uint32 { return uint32(s.docByRank.At(rank)) }

var absentField Field

// Field returns the field of this name and type, which is empty if no document has it.
func (s *Segment) Field(name string, typ mapping.Type) *Field {
	i, found := slices.BinarySearchFunc(s.keys, fieldKey{name, typ.Indexed()}, fieldKey.compare)
	if !found {
		return &absentField
	}
	return &s.fields[i]
}

// FieldNames yields the name of each field, once for each of its types.
func (s *Segment) FieldNames(yield func(string) bool) {
	for _, key := range s.keys {
		if !yield(key.name) {
			return
		}
	}
}
