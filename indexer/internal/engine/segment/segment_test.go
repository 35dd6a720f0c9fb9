package segment

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/values"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

type document struct {
	id       string
	sequence uint64
	values   []mapping.Value
}

func text(field, value string) mapping.Value {
	return mapping.Value{Field: field, Type: mapping.Text, Text: []byte(value)}
}

// randomDocuments has repeated ids, words of every frequency, rare fields, lists, and one name with several types.
func randomDocuments(random *rand.Rand, count int) []document {
	word := func() string { return fmt.Sprintf("w%x", int(math.Pow(20_000, random.Float64()))) }
	docs := make([]document, count)
	for i := range docs {
		d := &docs[i]
		d.id, d.sequence = fmt.Sprint(strings.Repeat("/path", random.IntN(3)*4), random.IntN(count)), random.Uint64()>>random.IntN(64)
		for range random.IntN(3) {
			var body strings.Builder
			for range random.IntN(1 + random.IntN(150)) {
				body.WriteString(word() + " ")
			}
			d.values = append(d.values, text("body", body.String()), mapping.Value{Field: "tag", Type: mapping.Keyword, Text: []byte(word())})
		}
		d.values = append(d.values, mapping.Value{Field: "n", Type: mapping.Integer, Int: int64(random.Uint64()) >> (i / stream.BlockSize * 7 % 64)})
		if random.IntN(30) == 0 {
			d.values = append(d.values, text("n", word()), mapping.Value{Field: "n", Type: mapping.Float, Float: random.NormFloat64()})
		}
	}
	return docs
}

func seal(b *Builder, docs []document) []byte {
	for _, d := range docs {
		b.Add([]byte(d.id), d.sequence, d.values)
	}
	return b.Seal()
}

func mustOpen(t testing.TB, data []byte) *Segment {
	t.Helper()
	s, err := Open(data)
	if err = errors.Join(err, Verify(data)); err != nil {
		t.Fatal(err)
	}
	return s
}

// contents is all that a segment says, as lists of numbers or strings by name.
type contents map[string][]string

func (c contents) note(name string, values ...any) {
	c[name] = append(c[name], fmt.Sprintln(values...))
}

// expected spells out what docs should read as. Their text is lower-case words.
func expected(docs []document) contents {
	c := contents{}
	for doc, d := range docs {
		c.note("docs", d.id, d.sequence)
		c.note("id "+d.id, doc)
		positions, next, lengths := map[string][]uint32{}, map[string]uint32{}, map[string]int{}
		for _, v := range d.values {
			field := v.Field + " " + string(v.Type)
			switch v.Type {
			case mapping.Text:
				words := strings.Fields(string(v.Text))
				for i, word := range words {
					positions[field+" "+word] = append(positions[field+" "+word], next[field]+uint32(i))
				}
				if len(words) > 0 {
					next[field] += uint32(len(words)) + valueGap
					lengths[field] += len(words)
				}
				c.note(field, doc, string(v.Text))
			case mapping.Keyword:
				positions[field+" "+string(v.Text)] = nil
				c.note(field, doc, string(v.Text))
			case mapping.Float:
				c.note(field, doc, v.Float)
			default:
				c.note(field, doc, v.Int)
			}
		}
		for term, list := range positions {
			c.note("term "+term, doc, list)
		}
		for field, length := range lengths {
			c.note("lengths "+field, doc, length)
		}
	}
	return c
}

func read(s *Segment) contents {
	c := contents{}
	for doc := range uint32(s.Docs()) {
		id := s.AppendID(nil, doc)
		c.note("docs", string(id), s.Sequence(doc))
		delete(c, "id "+string(id))
		for _, found := range s.Find(id, nil) {
			c.note("id "+string(id), found)
		}
	}
	for _, key := range s.keys {
		f, name := s.Field(key.name, key.typ), key.name+" "+string(key.typ)
		for doc, length := range f.Norms.All {
			c.note("lengths "+name, doc, length)
		}
		for i := range f.Column.Len() {
			switch doc, value := f.Column.Doc(i), f.Column.Value(i); key.typ {
			case mapping.Text, mapping.Keyword:
				c.note(name, doc, string(f.Values.AppendKey(nil, int(value))))
			case mapping.Float:
				c.note(name, doc, values.KeyFloat(value))
			default:
				c.note(name, doc, values.KeyInt(value))
			}
		}
		var p postings.Reader
		for rank := range f.Terms.Len() {
			term := f.Terms.AppendKey(nil, rank)
			p.Reset(&f.Terms, f.Terms.Lookup(term))
			for b := range p.Blocks() {
				for i, doc := range p.Docs(b) {
					var positions []uint32
					if key.typ == mapping.Text {
						positions = p.Positions(nil, uint32(b*stream.BlockSize+i))
					}
					c.note("term "+name+" "+string(term), doc, positions)
				}
			}
		}
	}
	return c
}

func checkContents(t *testing.T, s *Segment, docs []document) {
	t.Helper()
	got, want := read(s), expected(docs)
	if !maps.EqualFunc(got, want, slices.Equal) {
		t.Fatalf("the segment differs from its %d documents:\n%.2000s", len(docs), cmp.Diff(want, got, cmpopts.EquateEmpty()))
	}
	if found := s.Find([]byte("/pat"), nil); found != nil {
		t.Errorf("the start of an id finds %v", found)
	}
	terms := int64(0)
	for name := range want {
		if strings.HasPrefix(name, "term ") {
			terms++
		}
	}
	if s.Terms() != terms {
		t.Errorf("Terms() = %d, want %d", s.Terms(), terms)
	}
}

func TestASealedSegmentHoldsWhatWasAdded(t *testing.T) {
	random, b := rand.New(rand.NewPCG(1, 1)), NewBuilder()
	for _, count := range []int{8000, 0, 1, 127, 128, 129, 256, 257} {
		docs := randomDocuments(random, count)
		data := seal(b, docs)
		s := mustOpen(t, data)
		checkContents(t, s, docs)
		if s.Size() != int64(cap(data)) || b.Docs() != 0 || (s.PropertyCacheSize() > 0) != (count > 0) {
			t.Errorf("%d documents: size %d in %d bytes, cache %d, %d left in the builder", count, s.Size(), cap(data), s.PropertyCacheSize(), b.Docs())
		}
	}
}

func TestAMergeGivesTheBytesOfBuildingItsLiveDocuments(t *testing.T) {
	random, b := rand.New(rand.NewPCG(2, 2)), NewBuilder()
	for round := range 40 {
		docs := randomDocuments(random, []int{1, 40, 300, 1000}[round%4]+9000*(round/39))
		deadShare := []float64{0, 0.01, 0.5, 1, 0.1}[round%5]
		var sources []Source
		var live []document
		for rest := docs; len(rest) > 0; {
			part := rest[:random.IntN(len(rest)+1)]
			source := Source{Segment: mustOpen(t, seal(b, part))}
			for doc, d := range part {
				if random.Float64() < deadShare {
					source.Excluded = source.Excluded.With(uint32(doc))
				} else {
					live = append(live, d)
				}
			}
			sources, rest = append(sources, source), rest[len(part):]
		}
		var merged bytes.Buffer
		var fractions []float64
		if err := Merge(t.Context(), &merged, sources, func(f float64) { fractions = append(fractions, f) }); err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(merged.Bytes(), seal(b, live)) {
			checkContents(t, mustOpen(t, merged.Bytes()), live)
			t.Fatalf("round %d: the merge holds the right documents, but in other bytes", round)
		}
		if !slices.IsSorted(fractions) || fractions[len(fractions)-1] != 1 || len(docs) > 9000 && len(fractions) < 3 {
			t.Fatalf("round %d: progress was %v", round, fractions)
		}
	}
}

type fullDisk struct{ room int }

var errFull = errors.New("no room")

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.room -= len(p); d.room < 0 {
		return 0, errFull
	}
	return len(p), nil
}

func TestAMergeReportsWhatStopsIt(t *testing.T) {
	data := seal(NewBuilder(), randomDocuments(rand.New(rand.NewPCG(3, 3)), 6000))
	sources := []Source{{Segment: mustOpen(t, data)}}
	for _, room := range []int{0, len(data) / 2, len(data) - 1} {
		if err := Merge(t.Context(), &fullDisk{room}, sources, nil); !errors.Is(err, errFull) {
			t.Errorf("with room for %d bytes: %v", room, err)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var partial bytes.Buffer
	if err := Merge(ctx, &partial, sources, func(float64) { cancel() }); !errors.Is(err, context.Canceled) || Verify(partial.Bytes()) == nil {
		t.Errorf("called off: %v, after %d bytes", err, partial.Len())
	}

	data[len(data)/2] ^= 1
	if err := Merge(t.Context(), io.Discard, sources, nil); !errors.Is(err, ErrDamaged) {
		t.Errorf("with a damaged source: %v", err)
	}
}

func TestALongValueLeavesTheColumnOfItsField(t *testing.T) {
	long := strings.Repeat("m", 2000)
	first := mustOpen(t, seal(NewBuilder(), []document{{id: "a", values: []mapping.Value{text("f", "z")}}, {id: "b", values: []mapping.Value{text("f", long)}}}))
	second := mustOpen(t, seal(NewBuilder(), []document{{id: "c", values: []mapping.Value{text("f", "a"), text("f", long), text("f", long+"!")}}}))
	var merged bytes.Buffer
	if err := Merge(t.Context(), &merged, []Source{{Segment: first}, {Segment: second}}, nil); err != nil {
		t.Fatal(err)
	}
	f := mustOpen(t, merged.Bytes()).Field("f", mapping.Text)
	if f.Column.Len() != 5 || f.Values.Len() != 4 {
		t.Fatalf("the column has %d entries of %d values", f.Column.Len(), f.Values.Len())
	}
	if c := &f.Column; c.Value(0) != 3 || c.Value(2) != 0 || c.Value(1) != c.Value(3) || c.Value(1) == c.Value(4) {
		t.Errorf("the ranks are %d %d %d %d %d", c.Value(0), c.Value(1), c.Value(2), c.Value(3), c.Value(4))
	}
}

func TestAMergeLeavesOutTheFieldsThatItIsToldToDrop(t *testing.T) {
	source := mustOpen(t, seal(NewBuilder(), []document{{id: "a", values: []mapping.Value{text("kept", "x"), text("old", "y")}}}))
	var merged bytes.Buffer
	if err := MergeFrom(t.Context(), &merged, []Source{{Segment: source}}, MergeOptions{Drop: func(name string) bool { return name == "old" }}); err != nil {
		t.Fatal(err)
	}
	if names := slices.Collect(mustOpen(t, merged.Bytes()).FieldNames); !slices.Equal(names, []string{"kept"}) {
		t.Errorf("the merged segment has the fields %q", names)
	}
}

func TestAddingKnownWordsAllocatesNothingPerDocument(t *testing.T) {
	b, id := NewBuilder(), []byte("id")
	values := []mapping.Value{text("body", strings.Repeat("Some words, over and over. ", 100))}
	for range 2000 {
		b.Add(id, 1, values)
	}
	b.Seal()
	if n := testing.AllocsPerRun(1000, func() { b.Add(id, 1, values) }); n > 0 {
		t.Errorf("%v allocations per document", n)
	}
}

func BenchmarkBuild(b *testing.B) {
	docs, builder := randomDocuments(rand.New(rand.NewPCG(1, 1)), 20_000), NewBuilder()
	for b.Loop() {
		seal(builder, docs)
	}
}

func BenchmarkMerge(b *testing.B) {
	var sources []Source
	for part := range slices.Chunk(randomDocuments(rand.New(rand.NewPCG(1, 1)), 20_000), 2000) {
		sources = append(sources, Source{mustOpen(b, seal(NewBuilder(), part)), new(Exclusions).With(7)})
	}
	for b.Loop() {
		if err := Merge(b.Context(), io.Discard, sources, nil); err != nil {
			b.Fatal(err)
		}
	}
}
