package segment

import (
	"maps"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// sealer holds the arenas of Seal.
type sealer struct {
	out         writer
	terms       postings.Writer
	sorted      []sortKey
	ends        []uint32     // by key number: where its occurrences end
	ranks       []uint32     // by key number
	occurrences []occurrence // grouped by key number
}

type occurrence struct{ doc, position uint32 }

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// Seal returns the segment of the documents added, and empties the builder.
func (b *Builder) Seal() []byte {
	b.out.start(nil, b.Docs())
	b.writeIDs()
	b.invertTokens()
	b.sorted, b.ranks = resize(b.sorted, len(b.keys.keys)), resize(b.ranks, len(b.keys.keys))
	spaces := b.keys.group(2*len(b.fields), b.sorted)
	for _, key := range slices.SortedFunc(maps.Keys(b.fields), fieldKey.compare) {
		b.out.field = key
		b.writeField(b.fields[key], spaces)
	}
	b.out.finish()
	b.reset()
	data := make([]byte, len(b.out.Buf))
	copy(data, b.out.Buf)
	return data
}

func (b *Builder) writeIDs() {
	b.sorted, b.ranks = resize(b.sorted, b.Docs()), resize(b.ranks, b.Docs())
	for doc := range uint32(b.Docs()) {
		b.sorted[doc] = sortKey{dictionary.HeadOf(b.id(doc)), doc}
	}
	sortKeys(b.sorted, b.id)
	ids := &b.terms.Keys
	ids.Start(&b.out.Writer, dictionary.KeysOnly)
	for rank, k := range b.sorted {
		ids.Add(b.id(k.number))
		b.ranks[rank] = k.number
	}
	b.out.endSection(kindIDs, ids.Finish(), 0)
	b.out.writeRanks(b.ranks)
	b.out.writeArray(kindSequences, slices.Values(b.sequences))
}

// invertTokens groups the tokens by key, each group in the order of the text.
func (b *Builder) invertTokens() {
	ends, occurrences := resize(b.ends, len(b.keys.keys)), resize(b.occurrences, len(b.tokens))
	clear(ends)
	for _, number := range b.tokens {
		ends[number]++
	}
	start := uint32(0)
	for number, count := range ends {
		ends[number], start = start, start+count
	}
	tokens := b.tokens
	for _, run := range b.runs {
		for i, number := range tokens[:run.count] {
			occurrences[ends[number]] = occurrence{run.doc, run.position + uint32(i)}
			ends[number]++
		}
		tokens = tokens[run.count:]
	}
	b.ends, b.occurrences = ends, occurrences
}

func (b *Builder) writeField(field *fieldBuilder, spaces [][]sortKey) {
	value := func(v uint64) uint64 { return uint64(b.ranks[v]) }
	switch b.out.field.typ {
	case mapping.Text:
		lengths := b.out.writeNorms(entriesOf(field.lengths, unchanged), b.Docs())
		b.writeTerms(spaces[field.space], &lengths)
		if field.prose {
			b.out.endSection(kindLong, 1, 0)
			return
		}
		values := &b.terms.Keys
		values.Start(&b.out.Writer, dictionary.KeysOnly)
		for _, k := range b.rank(spaces[field.space+1]) {
			values.Add(b.keys.key(k.number))
		}
		b.out.endSection(kindValues, values.Finish(), 0)
	case mapping.Keyword:
		b.writeTerms(spaces[field.space], nil)
	default:
		value = unchanged
	}
	b.out.writeColumn(entriesOf(field.column, value))
}

func unchanged(v uint64) uint64 { return v }

func entriesOf(list []entry, value func(uint64) uint64) stream.Entries {
	return func(yield func(uint32, uint64) bool) {
		for _, e := range list {
			if !yield(e.doc, value(e.value)) {
				return
			}
		}
	}
}

// rank sorts the keys of one space and notes their ranks.
func (b *Builder) rank(keys []sortKey) []sortKey {
	sortKeys(keys, b.keys.key)
	for rank, k := range keys {
		b.ranks[k.number] = uint32(rank)
	}
	return keys
}

func (b *Builder) writeTerms(keys []sortKey, lengths *norms.Norms) {
	b.terms.Start(&b.out.Writer, lengths)
	for _, k := range b.rank(keys) {
		start := uint32(0)
		if k.number > 0 {
			start = b.ends[k.number-1]
		}
		for rest := b.occurrences[start:b.ends[k.number]]; len(rest) > 0; {
			rest = b.addBlock(rest, lengths != nil)
		}
		b.terms.EndTerm(b.keys.key(k.number))
		b.out.Tick()
	}
	b.out.endSection(kindTerms, b.terms.Keys.Finish(), 0)
}

// addBlock hands one block of a term's documents to the writer, and returns the occurrences after it.
func (b *Builder) addBlock(list []occurrence, withPositions bool) []occurrence {
	t, i := &b.terms, 0
	for room := t.Room(); room > 0 && i < len(list); room-- {
		doc, start, previous := list[i].doc, i, uint32(0)
		for ; i < len(list) && list[i].doc == doc; i++ {
			if withPositions {
				t.AddPosition(list[i].position - previous)
				previous = list[i].position
			}
		}
		t.Add(doc, uint32(i-start))
	}
	return list[i:]
}
