package segment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/values"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// The column of a text field repeats its text. For prose that doubles the index, and hardly anyone sorts by it.
// So a segment leaves that column out, and the first search that needs it has it built in memory, from the documents.
// The answers are the same either way.

// A field is prose if it has many documents, several long ones among them, and a high mean length. No single document can make it so.
const (
	proseDocs      = 256
	proseLongDocs  = 8
	proseMeanBytes = 100
	// proseMeanWords takes the place of proseMeanBytes where only the norms are known.
	proseMeanWords = 16
)

// textSizes tells whether a field of a builder is prose.
type textSizes struct {
	docs, longDocs, bytes int
	lastDoc               uint32
}

// add counts the first value of each document, up to the length at which it is long.
func (t *textSizes) add(doc uint32, size int) {
	if t.docs > 0 && doc == t.lastDoc {
		return
	}
	t.docs, t.bytes, t.lastDoc = t.docs+1, t.bytes+min(size, analysis.MaxWholeBytes), doc
	if size > analysis.MaxWholeBytes {
		t.longDocs++
	}
}

func (t *textSizes) isProse() bool {
	return t.docs >= proseDocs && t.longDocs >= proseLongDocs && t.bytes >= proseMeanBytes*t.docs
}

// omittedColumn stands in a Field for a column that the segment does not hold.
type omittedColumn struct {
	// prose is false if the first release has left the column out, which one long value was enough for.
	prose bool
	// loading is held while the column is built.
	loading  chan struct{}
	loaded   atomic.Pointer[Field]
	tooLarge bool
}

// LacksColumns reports whether the first release has left out the column of a field that is no prose. A rebuild brings that back.
func (s *Segment) LacksColumns() bool {
	for i := range s.fields {
		f := &s.fields[i]
		if f.omitted != nil && !f.omitted.prose && (f.Norms.Docs < proseDocs || f.Norms.Length < proseMeanWords*f.Norms.Docs) {
			return true
		}
	}
	return false
}

// MaxLoadedBytes bounds the memory of a column that is built from the documents.
const MaxLoadedBytes = 128 << 20

// ErrColumnTooLarge means that a column would pass MaxLoadedBytes.
var ErrColumnTooLarge = fmt.Errorf("its values take more than %d MiB in one index", MaxLoadedBytes>>20)

// TextReader calls visit with each value that a segment's documents hold under a name, until visit fails. It may leave out dead documents.
type TextReader func(ctx context.Context, s *Segment, source string, visit func(doc uint32, text []byte) error) error

// SetTextReader gives the segment its way to the documents. It must come before the first LoadColumn.
func (s *Segment) SetTextReader(read TextReader) { s.readTexts.Store(&read) }

// LoadColumn makes sure that [Field.WithColumn] has the column of a text field.
func (s *Segment) LoadColumn(ctx context.Context, field mapping.Field) error {
	return s.loadColumn(ctx, field, MaxLoadedBytes)
}

func (s *Segment) loadColumn(ctx context.Context, field mapping.Field, limit int) error {
	omitted := s.Field(field.IndexName(), field.Type).omitted
	if omitted == nil || omitted.loaded.Load() != nil {
		return nil
	}
	select {
	case omitted.loading <- struct{}{}:
		defer func() { <-omitted.loading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	read := s.readTexts.Load()
	switch {
	case omitted.loaded.Load() != nil:
		return nil
	case omitted.tooLarge:
		return ErrColumnTooLarge
	case read == nil:
		return errors.New("the segment has no way to its documents")
	}
	b := columnBuilder{keys: newInterner(), limit: limit}
	if err := (*read)(ctx, s, field.Source(), b.add); err != nil {
		omitted.tooLarge = errors.Is(err, ErrColumnTooLarge)
		return err
	}
	omitted.loaded.Store(b.finish())
	return nil
}

// WithColumn returns the field whose Column and Values to read. For a text field, [Segment.LoadColumn] must have come first.
func (f *Field) WithColumn() *Field {
	if f.omitted != nil {
		return cmp.Or(f.omitted.loaded.Load(), f)
	}
	return f
}

// columnBuilder makes the column of one text field in memory.
type columnBuilder struct {
	analyzer analysis.Analyzer
	keys     interner
	key      []byte
	entries  []entry
	limit    int
}

func (b *columnBuilder) add(doc uint32, text []byte) error {
	// About this much goes to the tables for each value, while the column is built.
	const entryBytes = 64
	b.key = b.analyzer.AppendWholeKey(b.key[:0], text)
	b.entries = append(b.entries, entry{doc, uint64(b.keys.intern(0, b.key))})
	if len(b.keys.arena)+entryBytes*len(b.entries) > b.limit {
		return ErrColumnTooLarge
	}
	return nil
}

func (b *columnBuilder) finish() *Field {
	slices.SortStableFunc(b.entries, func(x, y entry) int { return cmp.Compare(x.doc, y.doc) })
	sorted := b.keys.group(1, make([]sortKey, len(b.keys.keys)))[0]
	sortKeys(sorted, b.keys.key)

	var (
		field                    Field
		keys, docs, columnValues stream.Writer
		writer                   dictionary.Writer
	)
	ranks := make([]uint32, len(sorted))
	writer.Start(&keys, dictionary.KeysOnly)
	for rank, k := range sorted {
		writer.Add(b.keys.key(k.number))
		ranks[k.number] = uint32(rank)
	}
	all := entriesOf(b.entries, func(number uint64) uint64 { return uint64(ranks[number]) })
	keyCount, docCount, valueCount := writer.Finish(), values.WriteColumnDocs(&docs, all), values.WriteColumnValues(&columnValues, all)
	field.Values.Open(keys.Buf, uint64(keyCount), dictionary.KeysOnly)
	field.Column.OpenDocs(docs.Buf, uint64(docCount))
	field.Column.OpenValues(columnValues.Buf, uint64(valueCount))
	return &field
}
