package rowset

import (
	"context"
	"math/bits"
	"runtime/debug"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// maxChanges bounds the changes between two looks of a watch in one column. After more, a search is the cheaper way.
const maxChanges = 100_000

// matches is the results of a query at one moment: a bitmap for each source.
type matches struct {
	Sight
	bitmaps [][]uint64
	account *account
}

// match takes over the sight. It searches only the segments that have changed since the last look.
func (w *watch) match(ctx context.Context, sight Sight) (m *matches, err error) {
	m = &matches{Sight: sight, bitmaps: make([][]uint64, len(sight.Sources))}
	if sight.Snapshot == nil {
		return m, nil
	}
	if err = m.fill(ctx, w); err != nil {
		m.close()
		return nil, err
	}
	return m, nil
}

func (m *matches) fill(ctx context.Context, w *watch) (err error) {
	if m.account, err = w.budget.open(m.Snapshot.Memory()); err != nil {
		return err
	}
	q, err := search.Prepare(m.Schema, w.Node, search.Options{Filter: w.Reader.Filter(m.Schema)})
	for i := 0; i < len(m.Sources) && err == nil; i++ {
		if same := slices.Index(w.seen.Sources, m.Sources[i]); same >= 0 {
			m.bitmaps[i] = w.seen.bitmaps[same]
		} else {
			var found [][]uint64
			found, err = q.Bitmaps(ctx, m.Sources[i:i+1])
			m.bitmaps[i] = found[0]
		}
		if err == nil {
			err = m.account.reserve(8 * int64(len(m.bitmaps[i])))
		}
	}
	return err
}

func (m *matches) close() {
	if m.Snapshot != nil {
		m.Snapshot.Release()
	}
	if m.account != nil {
		m.account.close()
	}
}

func (m *matches) count() (total int64) {
	for _, bitmap := range m.bitmaps {
		for _, word := range bitmap {
			total += int64(bits.OnesCount64(word))
		}
	}
	return total
}

// Found is some documents of a segment.
type Found struct {
	Segment *segment.Segment
	Bitmap  []uint64
}

// Each visits the documents until visit fails. An id is valid during its visit.
func (f Found) Each(ctx context.Context, visit func(id []byte, sequence uint64) error) (err error) {
	defer panics.Recover(&err, debug.SetPanicOnFault(true), f.Segment.Recheck)
	var id []byte
	for i := 0; i < len(f.Bitmap) && err == nil; i++ {
		for word := f.Bitmap[i]; word != 0 && err == nil; word &= word - 1 {
			doc := uint32(64*i + bits.TrailingZeros64(word))
			id = f.Segment.AppendID(id[:0], doc)
			err = visit(id, f.Segment.Sequence(doc))
		}
		if err == nil && f.Bitmap[i] != 0 {
			err = ctx.Err()
		}
	}
	return err
}

// beyond returns the matches that other lacks in the same segment.
func (m *matches) beyond(other *matches) (all []Found) {
	for i, source := range m.Sources {
		bitmap := m.bitmaps[i]
		if same := slices.IndexFunc(other.Sources, func(s segment.Source) bool { return s.Segment == source.Segment }); same >= 0 {
			if slices.Equal(bitmap, other.bitmaps[same]) {
				continue
			}
			bitmap = slices.Clone(bitmap)
			for j, word := range other.bitmaps[same][:min(len(bitmap), len(other.bitmaps[same]))] {
				bitmap[j] &^= word
			}
		}
		if slices.ContainsFunc(bitmap, func(word uint64) bool { return word != 0 }) {
			all = append(all, Found{source.Segment, bitmap})
		}
	}
	return all
}

// sequenceIn returns that of an id's version among some documents, or 0.
func sequenceIn(all []Found, id []byte) uint64 {
	var room [4]uint32
	for _, f := range all {
		for _, doc := range f.Segment.Find(id, room[:0]) {
			if f.Bitmap[doc/64]&(1<<(doc%64)) != 0 {
				return f.Segment.Sequence(doc)
			}
		}
	}
	return 0
}

type change struct {
	kind ChangeType
	collect.Hit
}

// changes compares two moments. A version that a merge has only carried to another segment is no change.
func changes(ctx context.Context, before, after *matches) (all []change, err error) {
	left, came := before.beyond(after), after.beyond(before)
	note := func(kind ChangeType, id []byte, sequence uint64) error {
		all = append(all, change{kind, collect.Hit{ID: string(id), Sequence: sequence}})
		if len(all) > maxChanges {
			return errcode.Errorf(errcode.Gone, "more than %d matches have changed at once", maxChanges)
		}
		return nil
	}
	for i := 0; i < len(left) && err == nil; i++ {
		err = left[i].Each(ctx, func(id []byte, sequence uint64) error {
			if sequenceIn(came, id) != 0 {
				return nil
			}
			return note(Removed, id, sequence)
		})
	}
	for i := 0; i < len(came) && err == nil; i++ {
		err = came[i].Each(ctx, func(id []byte, sequence uint64) error {
			switch sequenceIn(left, id) {
			case sequence:
				return nil
			case 0:
				return note(Added, id, sequence)
			}
			return note(Changed, id, sequence)
		})
	}
	if err != nil {
		return nil, err
	}
	return all, nil
}
