package segment

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// randomSources has fields of every type, and one with long values.
func randomSources(t testing.TB, random *rand.Rand, count int, deadShare float64) (sources []Source) {
	docs := randomDocuments(random, count)
	for i := range docs {
		d := &docs[i]
		d.values = append(d.values, mapping.Value{Field: "day", Type: mapping.Date, Int: random.Int64N(1 << 50)},
			mapping.Value{Field: "odd", Type: mapping.Boolean, Int: int64(i % 2)},
			mapping.Value{Field: "url", Type: mapping.Keyword, Text: []byte(strings.Repeat(d.id, i%3))})
		if i%20 == 0 {
			d.values = append(d.values, text("long", strings.Repeat(fmt.Sprint(i, " "), random.IntN(400))), text("blank", "!"))
		}
	}
	for len(docs) > 0 {
		n := random.IntN(len(docs) + 1)
		source := Source{Segment: mustOpen(t, seal(NewBuilder(), docs[:n]))}
		for doc := range uint32(n) {
			if random.Float64() < deadShare {
				source.Excluded = source.Excluded.With(doc)
			}
		}
		sources, docs = append(sources, source), docs[n:]
	}
	return sources
}

// place is a bookmark, with the blocks of postings that its call had encoded.
type place struct {
	Bookmark
	copied int64
	within kind
}

// attempt is one call of a merge.
type attempt struct {
	output    []byte
	places    []place
	fractions []float64
	copied    int64
	err       error
}

var errKilled = errors.New("killed")

// tryMerge merges in runs of a given size, or the default for 0, and is killed at its nth bookmark unless n is 0.
func tryMerge(t *testing.T, sources []Source, run int, from *Bookmark, written []byte, n int) (a attempt) {
	t.Helper()
	out := bytes.NewBuffer(slices.Clone(written))
	m := &merger{MergeOptions: MergeOptions{From: from, Written: slices.Clip(written), MarkEvery: 1}}
	m.terms.Keys.RunSize = run
	m.Progress = func(f float64) { a.fractions = append(a.fractions, f) }
	m.Mark = func(b Bookmark) error {
		p := place{copied: m.copied}
		if m.out.Offset() > 0 {
			p.within = m.open
		}
		saved, err := json.Marshal(b)
		if err = errors.Join(err, json.Unmarshal(saved, &p.Bookmark)); err != nil || b.Size != int64(out.Len()) || len(b.State) > 600 {
			t.Fatalf("a state of %d bytes for %d of output, after %d: %v", len(b.State), b.Size, out.Len(), err)
		}
		if a.places = append(a.places, p); len(a.places) == n {
			return errKilled
		}
		return nil
	}
	a.err = m.run(t.Context(), out, sources)
	a.output, a.copied = out.Bytes(), m.copied
	return a
}

func TestAResumedMergeSkipsItsWorkAndGivesTheSameBytes(t *testing.T) {
	random, within := rand.New(rand.NewPCG(4, 6)), map[kind]int{}
	for round := range 21 {
		count, run := []int{0, 3, 70, 300}[round%4], 1+random.IntN(4000)>>(round%3*2)
		if round == 20 {
			count, run = 12_000, 0
		}
		sources := randomSources(t, random, count, []float64{0.1, 0, 0.5, 1, 0.01}[round%5])
		whole := tryMerge(t, sources, run, nil, nil, 0)
		if mustOpen(t, whole.output); run == 0 {
			var plain bytes.Buffer
			if err := Merge(t.Context(), &plain, sources, nil); err != nil || !bytes.Equal(plain.Bytes(), whole.output) {
				t.Fatalf("bookmarks change the output: %v", err)
			}
			if !slices.ContainsFunc(whole.places, func(p place) bool { return p.within == kindTerms }) {
				t.Fatal("no bookmark lies within the terms")
			}
		}
		for i, p := range whole.places {
			within[p.within]++
			rest := tryMerge(t, sources, run, &p.Bookmark, whole.output[:p.Size], 0)
			switch {
			case rest.err != nil || !bytes.Equal(rest.output, whole.output):
				t.Fatalf("round %d, bookmark %d: other bytes, %v", round, i, rest.err)
			case p.copied+rest.copied != whole.copied:
				t.Fatalf("round %d, bookmark %d: %d blocks before and %d after, of %d", round, i, p.copied, rest.copied, whole.copied)
			case rest.fractions[0] < p.Fraction || !slices.IsSorted(rest.fractions):
				t.Fatalf("round %d, bookmark %d: progress from %v was %v", round, i, p.Fraction, rest.fractions)
			case !slices.EqualFunc(rest.places, whole.places[i+1:], func(a, b place) bool { return bytes.Equal(a.State, b.State) }):
				t.Fatalf("round %d, bookmark %d: the later bookmarks differ", round, i)
			}
		}
		link := tryMerge(t, sources, run, nil, nil, 1)
		copied := link.copied
		for errors.Is(link.err, errKilled) {
			link = tryMerge(t, sources, run, &link.places[len(link.places)-1].Bookmark, link.output, 1+random.IntN(3))
			copied += link.copied
		}
		if link.err != nil || !bytes.Equal(link.output, whole.output) || copied != whole.copied {
			t.Fatalf("round %d: a chain encoded %d blocks of %d, and ended with %v", round, copied, whole.copied, link.err)
		}
	}
	if min(within[0], within[kindIDs], within[kindTerms], within[kindValues]) < 10 {
		t.Errorf("too few bookmarks by kind of section: %v", within)
	}
}

func TestAWrongBookmarkIsRefusedBeforeAnyWrite(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	sources := append(randomSources(t, random, 60, 0.1), randomSources(t, random, 20, 0)...)
	whole := tryMerge(t, sources, 500, nil, nil, 0)
	refused := func(what string, sources []Source, b Bookmark, written []byte) {
		t.Helper()
		if err := MergeFrom(t.Context(), &fullDisk{}, sources, MergeOptions{From: &b, Written: written}); !errors.Is(err, ErrBookmark) {
			t.Fatalf("%s, at %d bytes: %v", what, b.Size, err)
		}
	}
	flipped := func(data []byte, i int) []byte {
		data = slices.Clone(data)
		data[i] ^= 1 << random.IntN(8)
		return data
	}
	excluded, reversed := slices.Clone(sources), slices.Clone(sources)
	excluded[len(excluded)-1].Excluded = new(Exclusions).With(0)
	slices.Reverse(reversed)
	for _, p := range whole.places {
		b, written := p.Bookmark, whole.output[:p.Size]
		for _, others := range [][]Source{nil, sources[1:], excluded, reversed} {
			refused("other sources", others, b, written)
		}
		for _, other := range [][]byte{nil, written[:b.Size-1], whole.output[:b.Size+1], make([]byte, b.Size), flipped(written, random.IntN(headerSize))} {
			refused("other output", sources, b, other)
		}
		for range 30 {
			refused("damaged output", sources, b, flipped(written, len(written)-1-random.IntN(len(written))>>random.IntN(8)))
		}
		refused("another size", sources, Bookmark{b.Size - 1, b.Fraction, b.State}, written[:b.Size-1])
		refused("another fraction", sources, Bookmark{b.Size, 1, b.State}, written)
		for i := range b.State {
			refused("a damaged state", sources, Bookmark{b.Size, b.Fraction, flipped(b.State, i)}, written)
			refused("a cut state", sources, Bookmark{b.Size, b.Fraction, b.State[:i]}, written)
		}
		state := append([]byte{bookmarkVersion + 1}, b.State[1:len(b.State)-4]...)
		refused("a newer version", sources, Bookmark{b.Size, b.Fraction, le.AppendUint32(state, sealOf(&b, state))}, written)
	}
}

func TestBookmarksKeepTheirDistance(t *testing.T) {
	const every = 100_000
	var last int64
	err := MergeFrom(t.Context(), io.Discard, randomSources(t, rand.New(rand.NewPCG(6, 6)), 3000, 0), MergeOptions{
		MarkEvery: every,
		Mark: func(b Bookmark) error {
			if b.Size-last < every {
				t.Errorf("a bookmark at %d follows one at %d", b.Size, last)
			}
			last = b.Size
			return nil
		},
	})
	if err != nil || last < 3*every {
		t.Errorf("the last bookmark is at %d: %v", last, err)
	}
}

// countdown is a context that ends when it has been asked a number of times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestAMergeCanBeCalledOffAnywhere(t *testing.T) {
	sources := randomSources(t, rand.New(rand.NewPCG(7, 7)), 200, 0.1)
	whole := tryMerge(t, sources, 2000, nil, nil, 0)
	middle := whole.places[slices.IndexFunc(whole.places, func(p place) bool { return p.within == kindTerms })]
	for _, options := range []MergeOptions{{}, {From: &middle.Bookmark, Written: whole.output[:middle.Size]}} {
		for asked := 0; ; asked++ {
			ctx, out := &countdown{t.Context(), asked}, bytes.NewBuffer(slices.Clone(options.Written))
			m := &merger{MergeOptions: options}
			m.terms.Keys.RunSize, m.Mark = 2000, func(Bookmark) error { return nil }
			err := m.run(ctx, out, sources)
			if !bytes.HasPrefix(whole.output, out.Bytes()) || errors.Is(err, context.Canceled) != (ctx.left < 0) {
				t.Fatalf("called off at question %d: %v, after %d bytes", asked, err, out.Len())
			}
			if ctx.left >= 0 {
				break
			}
		}
	}
}

func TestAMergeIsCalledOffWithinOneTerm(t *testing.T) {
	const blocks = 1000
	docs := slices.Repeat([]document{{values: []mapping.Value{text("f", "word")}}}, blocks*stream.BlockSize)
	ctx, m := &countdown{t.Context(), 1 << 30}, &merger{}
	m.Mark = func(Bookmark) error {
		if m.stage == documentStages+stageTerms {
			ctx.left = 1
		}
		return nil
	}
	err := m.run(ctx, io.Discard, []Source{{Segment: mustOpen(t, seal(NewBuilder(), docs))}})
	if !errors.Is(err, context.Canceled) || m.copied > blocks/4 {
		t.Errorf("%v after %d blocks", err, m.copied)
	}
}

func TestThePropertyCacheIsWhatItsSizeCounts(t *testing.T) {
	data := readTestdata(t, "format1.segment")
	s, size := mustOpen(t, data), 0
	for _, part := range s.PropertyCache() {
		size += len(part)
		clear(part)
	}
	if size == 0 || int64(size) != s.PropertyCacheSize() {
		t.Errorf("the parts have %d bytes, not %d", size, s.PropertyCacheSize())
	}
	if s.Field("odd", mapping.Boolean).Column.Value(1) != 0 || s.Field("body", mapping.Text).Terms.Lookup([]byte("dense")).Docs == 0 {
		t.Error("the parts are not the segment's own columns")
	}
}
