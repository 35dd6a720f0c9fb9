package segment

import (
	"context"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
)

// Merge writes one segment with the live documents of sources, in their order, source after source.
// The same input always gives the same bytes. Progress, which may be nil, gets fractions that rise to 1.
//
// It checks the sources' checksums first, so that damage never gets a fresh checksum.
func Merge(ctx context.Context, w io.Writer, sources []Source, progress func(fraction float64)) error {
	return MergeFrom(ctx, w, sources, MergeOptions{Progress: progress})
}

// MergeFrom is Merge with bookmarks. However often it is resumed, the output is that of Merge.
func MergeFrom(ctx context.Context, w io.Writer, sources []Source, options MergeOptions) error {
	return (&merger{MergeOptions: options}).run(ctx, w, sources)
}

// A merge is a row of stages: two for the documents, and then four for each field.
// The numbers are part of a bookmark.
const (
	stageIDs = iota
	stageSequences
	documentStages
)

const (
	stageNorms = iota
	stageTerms
	stageValues
	stageColumn
	fieldStages
)

type merger struct {
	MergeOptions
	work, done int64 // in keys of the inputs
	copied     int64 // blocks of postings that this call has encoded
	inputs     []*input
	fields     []fieldKey
	docs       int
	stage      int

	identity []byte                // of the sources
	marked   int64                 // the Size of the last bookmark
	begun    dictionary.Dictionary // what an earlier merge wrote of this stage's dictionary

	// These describe the field being merged: whether an input leaves out its column, and whether as prose.
	long, prose bool
	norms       norms.Norms

	out      writer
	terms    postings.Writer
	open     kind // of the dictionary that is being written
	postings postings.Reader
	block    postings.Copier
}

func (m *merger) run(ctx context.Context, w io.Writer, sources []Source) error {
	if err := m.prepare(ctx, sources); err != nil {
		return err
	}
	m.out.start(w, m.docs)
	m.out.Ctx = ctx
	if m.From != nil {
		if err := m.resume(); err != nil {
			return err
		}
		m.report(m.fraction())
	}
	for m.stage < m.stages() && !m.out.Stopped() {
		m.runStage()
		m.stage, m.begun = m.stage+1, dictionary.Dictionary{}
		m.mark(false)
	}
	if !m.out.Stopped() {
		m.out.finish()
	}
	if m.out.Err == nil {
		m.report(1)
	}
	return m.out.Err
}

func (m *merger) prepare(ctx context.Context, sources []Source) error {
	for i, source := range sources {
		if err := source.Segment.verify(ctx); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			return fmt.Errorf("merge source %d: %w", i, err)
		}
		in := newInput(source, m.docs)
		m.docs += in.live
		if m.docs > MaxDocs {
			return fmt.Errorf("a segment cannot hold more than %d documents", MaxDocs)
		}
		m.inputs = append(m.inputs, in)
		m.work += in.keyCount()
		m.fields = append(m.fields, source.Segment.keys...)
	}
	slices.SortFunc(m.fields, fieldKey.compare)
	m.fields = slices.Compact(m.fields)
	dropped := m.dropFields()
	if m.From != nil || m.Mark != nil {
		m.identity = identify(sources, dropped)
	}
	return nil
}

// dropFields takes the fields that Drop chooses off the list, and returns their names.
func (m *merger) dropFields() (dropped []string) {
	var kept []fieldKey
	for _, key := range m.fields {
		if m.Drop != nil && m.Drop(key.name) {
			dropped = append(dropped, key.name)
		} else {
			kept = append(kept, key)
		}
	}
	m.fields = kept
	return dropped
}

func (m *merger) stages() int { return documentStages + fieldStages*len(m.fields) }

// fieldStage splits a stage that belongs to a field.
func (m *merger) fieldStage() (field fieldKey, stage int) {
	n := m.stage - documentStages
	return m.fields[n/fieldStages], n % fieldStages
}

func (m *merger) runStage() {
	switch m.stage {
	case stageIDs:
		m.mergeIDs()
	case stageSequences:
		m.out.writeArray(kindSequences, m.sequences)
	default:
		m.mergeField(m.fieldStage())
	}
}

// input is a source with its documents' new numbers.
type input struct {
	Source
	base       uint32
	live       int
	deadBefore []uint32 // for each 64 documents; empty if none is dead

	field *Field   // being merged
	ranks []uint32 // the new rank of each of that field's values
}

func newInput(source Source, base int) *input {
	in := &input{Source: source, base: uint32(base), live: source.Segment.docs}
	if source.Excluded.Len() > 0 {
		dead := 0
		for doc := 0; doc < source.Segment.docs; doc += 64 {
			in.deadBefore = append(in.deadBefore, uint32(dead))
			dead += bits.OnesCount64(source.Excluded.Word(uint32(doc/64)) << max(0, doc+64-source.Segment.docs))
		}
		in.live -= dead
	}
	return in
}

func (in *input) keyCount() int64 { return int64(in.Segment.docs) + in.Segment.terms }

func (in *input) renumber(doc uint32) (renumbered uint32, live bool) {
	if in.deadBefore == nil {
		return in.base + doc, true
	}
	word := in.Excluded.Word(doc/64) << (63 - doc%64)
	return in.base + doc - in.deadBefore[doc/64] - uint32(bits.OnesCount64(word)), int64(word) >= 0
}

func (m *merger) fraction() float64 { return float64(m.done) / float64(m.work+1) }

func (m *merger) report(fraction float64) {
	if m.Progress != nil {
		m.Progress(fraction)
	}
}

// step notes that n keys of the inputs are done, and sets a bookmark if one is due and possible.
func (m *merger) step(n int) {
	const every = 4096
	before := m.done
	m.done += int64(n)
	if before/every != m.done/every {
		m.report(m.fraction())
	}
	if m.terms.Keys.BetweenRuns() {
		m.mark(true)
	}
}

// startKeys begins a dictionary with no postings, or goes on with the one that an earlier merge has begun.
func (m *merger) startKeys(k kind) *dictionary.Writer {
	m.open = k
	m.terms.Keys.Start(&m.out.Writer, dictionary.KeysOnly)
	m.terms.Keys.Resume(&m.begun)
	return &m.terms.Keys
}

func (m *merger) finishKeys() { m.out.endSection(m.open, m.terms.Keys.Finish(), 0) }

func (m *merger) mergeIDs() {
	ids := m.startKeys(kindIDs)
	docByRank := make([]uint32, 0, m.docs)
	// The documents of the ids already written are not in the output yet, so the walk starts at the first.
	for holders := range m.keys(true, &dictionary.Dictionary{}, idsOf) {
		c, in := holders[0], m.inputs[holders[0].source]
		written := len(docByRank) < m.begun.Len()
		doc, live := in.renumber(in.Segment.DocAt(c.Rank))
		if live {
			docByRank = append(docByRank, doc)
		}
		if written {
			continue
		}
		if live {
			ids.Add(c.Key)
		}
		m.step(1)
	}
	if m.out.Stopped() {
		return
	}
	m.finishKeys()
	m.out.writeRanks(docByRank)
}

func (m *merger) sequences(yield func(uint64) bool) {
	for _, in := range m.inputs {
		for doc := range uint32(in.Segment.docs) {
			if m.out.Tick() || !in.Excluded.Contains(doc) && !yield(in.Segment.Sequence(doc)) {
				return
			}
		}
	}
}
