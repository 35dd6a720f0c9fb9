package rowset

import (
	"bytes"
	"context"
	"encoding/binary"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/mergeheap"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
)

// groupBytes is about what a group takes beside its key.
const groupBytes = 96

// order is the hits of all parts in one sequence. It is built in the background, and can be read as far as it has come.
type order struct {
	hits int
	// parts and indexes say where each hit is. Both are nil if there is one part.
	parts   []uint8
	indexes []uint32
	// levels holds the groups of each level of chapters, outermost first. It is complete once all hits are ordered.
	levels [][]group

	ordered  atomic.Int64
	failure  atomic.Pointer[error]
	progress notify.Signal
}

// group is a run of rows of the next level.
type group struct {
	key []byte
	// firstRow is an index in the next level, and firstHit one among the hits.
	firstRow, firstHit int
}

func (o *order) at(hit int) (part int, index uint32) {
	if o.parts == nil {
		return 0, uint32(hit)
	}
	return int(o.parts[hit]), o.indexes[hit]
}

// await returns once so many hits are in their place.
func (o *order) await(ctx context.Context, hits int) error {
	if err := o.progress.Until(ctx, func() bool { return o.ordered.Load() >= int64(hits) || o.failure.Load() != nil }); err != nil {
		return err
	}
	if o.ordered.Load() < int64(hits) {
		return *o.failure.Load()
	}
	return nil
}

// build merges the parts' keys. more returns those of a part from an index on.
func (o *order) build(parts []Remote, chapters []*collect.Grouper, more func(p Remote, from int) ([]byte, error), reserve func(int64) error) {
	if err := o.merge(parts, chapters, more, reserve); err != nil {
		o.failure.Store(&err)
	} else {
		o.ordered.Store(int64(o.hits))
	}
	o.progress.Broadcast()
}

func (o *order) merge(parts []Remote, chapters []*collect.Grouper, more func(p Remote, from int) ([]byte, error), reserve func(int64) error) error {
	advance := func(s *stream) (err error) {
		if len(s.rest) == 0 {
			if s.rest, err = more(parts[s.part], s.index); err != nil {
				return err
			}
		}
		size, n := binary.Uvarint(s.rest)
		s.key, s.rest = s.rest[n:n+int(size)], s.rest[n+int(size):]
		return nil
	}
	streams := make(mergeheap.Heap[*stream], len(parts))
	if err := eachRemote(parts, func(i int, _ Remote) error {
		streams[i] = &stream{part: i}
		return advance(streams[i])
	}); err != nil {
		return err
	}
	streams.Init()
	for hit := range o.hits {
		first := streams[0]
		if o.parts != nil {
			o.parts[hit], o.indexes[hit] = uint8(first.part), uint32(first.index)
		}
		if err := o.enter(hit, first.key, chapters, reserve); err != nil {
			return err
		}
		first.index++
		if first.index == parts[first.part].Rows || hit == o.hits-1 {
			streams.Ended()
			continue
		}
		if len(first.rest) == 0 {
			o.ordered.Store(int64(hit + 1))
			o.progress.Broadcast()
		}
		if err := advance(first); err != nil {
			return err
		}
		streams.Advanced()
	}
	return nil
}

// enter starts the groups that a hit is the first of.
func (o *order) enter(hit int, keys []byte, chapters []*collect.Grouper, reserve func(int64) error) error {
	fresh := hit == 0
	for level, grouper := range chapters {
		var key []byte
		key, keys = grouper.Cut(keys)
		groups := o.levels[level]
		fresh = fresh || !bytes.Equal(key, groups[len(groups)-1].key)
		if !fresh {
			continue
		}
		if err := reserve(int64(groupBytes + len(key))); err != nil {
			return err
		}
		g := group{key: bytes.Clone(key), firstRow: hit, firstHit: hit}
		if level+1 < len(chapters) {
			g.firstRow = len(o.levels[level+1])
		}
		o.levels[level] = append(groups, g)
	}
	return nil
}

// stream is the keys of a part, from that of the row at index on.
type stream struct {
	part, index int
	key, rest   []byte
}

func (s *stream) Before(other *stream) bool { return bytes.Compare(s.key, other.key) < 0 }
