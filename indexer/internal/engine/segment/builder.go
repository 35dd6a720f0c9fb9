package segment

import (
	"math"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/values"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// valueGap separates the positions of a list's values by more than any phrase can bridge.
const valueGap = query.MaxSlop + 1

// Builder gathers documents into a segment. It serves one goroutine.
//
// Add only notes the number of each term in the order of the text; Seal then
// inverts that in one counting sort, with no list to grow for each term.
type Builder struct {
	analyzer analysis.Analyzer
	keys     interner
	folded   []byte

	ids       []byte
	idEnds    []int
	sequences []uint64
	fields    map[fieldKey]*fieldBuilder
	tokens    []uint32
	runs      []tokenRun

	sealer
}

// tokenRun places the next tokens, which are those of one value.
type tokenRun struct{ doc, position, count uint32 }

type fieldBuilder struct {
	// Its terms have this space in the interner, and the whole values of a text field the next.
	space    uint32
	position uint32 // of the next term, in the last document of lengths
	lengths  []entry
	column   []entry // for text and keywords, numbers of the interner
	sizes    textSizes
	// prose says that a text field gets no column.
	prose bool
}

type entry struct {
	doc   uint32
	value uint64
}

// NewBuilder returns an empty builder.
func NewBuilder() *Builder {
	return &Builder{keys: newInterner(), fields: map[fieldKey]*fieldBuilder{}}
}

// Docs returns the number of documents since the last Seal.
func (b *Builder) Docs() int { return len(b.sequences) }

// Add adds a document under the number Docs, and copies what it keeps.
// An id may come more than once: the caller excludes the older documents.
func (b *Builder) Add(id []byte, sequence uint64, fields []mapping.Value) {
	doc := uint32(b.Docs())
	b.ids = append(b.ids, id...)
	b.idEnds = append(b.idEnds, len(b.ids))
	b.sequences = append(b.sequences, sequence)
	for i := range fields {
		value := &fields[i]
		field := b.field(fieldKey{value.Field, value.Type})
		switch value.Type {
		case mapping.Text:
			b.addWords(field, doc, value.Analyzer, value.Text)
			b.addWhole(field, doc, value.Analyzer, value.Text)
		case mapping.Keyword:
			number := b.keys.intern(field.space, value.Text)
			b.tokens, b.runs = append(b.tokens, number), append(b.runs, tokenRun{doc, 0, 1})
			field.column = append(field.column, entry{doc, uint64(number)})
		case mapping.Float:
			field.column = append(field.column, entry{doc, values.FloatKey(value.Float)})
		default:
			field.column = append(field.column, entry{doc, values.IntKey(value.Int)})
		}
	}
}

func (b *Builder) field(key fieldKey) *fieldBuilder {
	field := b.fields[key]
	if field == nil {
		field = &fieldBuilder{space: 2 * uint32(len(b.fields))}
		// The caller's strings may be views of a buffer that it reuses.
		b.fields[fieldKey{strings.Clone(key.name), key.typ}] = field
	}
	return field
}

func (b *Builder) addWords(field *fieldBuilder, doc uint32, analyzer mapping.Analyzer, text []byte) {
	start := len(b.tokens)
	// One step for a large text leaves less garbage than many small ones.
	b.tokens = slices.Grow(b.tokens, len(text)/4)
	b.analyzer.SplitWith(analyzer, text, func(term []byte) {
		b.tokens = append(b.tokens, b.keys.intern(field.space, term))
	})
	count := uint32(len(b.tokens) - start)
	if count == 0 {
		return
	}
	if n := len(field.lengths); n == 0 || field.lengths[n-1].doc != doc {
		field.lengths, field.position = append(field.lengths, entry{doc: doc}), 0
	}
	field.lengths[len(field.lengths)-1].value += uint64(count)
	b.runs = append(b.runs, tokenRun{doc, field.position, count})
	// Past two million values the gaps stop, which leaves the upper half of the positions for words.
	field.position += count
	if field.position < math.MaxInt32 {
		field.position += valueGap
	}
}

func (b *Builder) addWhole(field *fieldBuilder, doc uint32, analyzer mapping.Analyzer, text []byte) {
	if field.prose {
		return
	}
	field.sizes.add(doc, len(text))
	// Whoever chooses the keyword analyzer means the whole values.
	if field.sizes.isProse() && analyzer.Name() != "keyword" {
		field.prose = true
		return
	}
	b.folded = b.analyzer.AppendWholeKey(b.folded[:0], text)
	field.column = append(field.column, entry{doc, uint64(b.keys.intern(field.space+1, b.folded))})
}

func (b *Builder) id(doc uint32) []byte {
	if doc == 0 {
		return b.ids[:b.idEnds[0]]
	}
	return b.ids[b.idEnds[doc-1]:b.idEnds[doc]]
}

func (b *Builder) reset() {
	b.keys.reset()
	clear(b.fields)
	b.ids, b.idEnds, b.sequences, b.tokens, b.runs = b.ids[:0], b.idEnds[:0], b.sequences[:0], b.tokens[:0], b.runs[:0]
}
