package collect

import (
	"bytes"
	"context"
	"encoding/binary"
	"math"
	"runtime/debug"

	"github.com/colonnade-search/colonnade/indexer/internal/base/mergeheap"
	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// Ordering is all the matches of a query in one column, for a cursor. Each segment's are sorted
// at the start; they are merged as far as they are asked for. It serves one goroutine.
type Ordering struct {
	// Total counts the matching documents. Rows counts each once for every chapter that it is in, up to the limit.
	Total    int64
	Rows     int
	MaxScore float32

	tables []*table
	heads  mergeheap.Heap[*head]
	merged []place
}

type place struct{ table, row uint32 }

// Order finds the first limit rows of a query's matches, or with 0 all. It asks reserve for the memory that it keeps.
func (p *Plan) Order(ctx context.Context, q *search.Query, sources []segment.Source, global *search.Statistics, limit int, reserve func(bytes int64) error) (*Ordering, error) {
	if err := p.loadColumns(ctx, sources); err != nil {
		return nil, err
	}
	if limit == 0 {
		limit = math.MaxInt32
	}
	o := &Ordering{}
	err := q.Each(ctx, sources, global, func(_ int, m search.Matches) {
		t := newTable(m, p.Chapters, p.order, limit)
		t.reserve = reserve
		m.ScanScored(func(block search.Block) {
			for i := 0; i < len(block.Docs) && !m.Interrupted(0); i++ {
				score := block.Scores[i].Score()
				o.Total, o.MaxScore = o.Total+1, max(o.MaxScore, score)
				t.add(block.Docs[i], score)
			}
		})
		t.matches = search.Matches{}
		if !m.Interrupted(0) && t.Len() > 0 {
			t.settle()
			o.heads = append(o.heads, &head{place{table: uint32(len(o.tables))}, t.appendRow(nil, 0)})
			o.tables, o.Rows = append(o.tables, t), min(o.Rows+t.Len(), limit)
		}
	})
	if err == nil {
		err = reserve(8 * int64(o.Rows))
	}
	if err != nil {
		return nil, err
	}
	o.heads.Init()
	o.merged = make([]place, 0, o.Rows)
	return o, nil
}

// appendRow appends bytes that sort as the row does among those of all segments and columns.
func (t *table) appendRow(dst []byte, row int) []byte {
	return t.segment.AppendID(t.appendKeys(dst, row), t.doc(row))
}

// at returns where the row of an index is.
func (o *Ordering) at(index int) (*table, int) {
	for len(o.merged) <= index {
		first := o.heads[0]
		o.merged = append(o.merged, first.place)
		first.row++
		if int(first.row) == o.tables[first.table].Len() {
			o.heads.Ended()
		} else if len(o.heads) > 1 {
			first.key = o.tables[first.table].appendRow(first.key[:0], int(first.row))
			o.heads.Advanced()
		}
	}
	return o.tables[o.merged[index].table], int(o.merged[index].row)
}

// recheck verifies the checksums of the segments that the rows come from.
func (o *Ordering) recheck() error {
	for _, t := range o.tables {
		if err := t.segment.Recheck(); err != nil {
			return err
		}
	}
	return nil
}

// Keys returns the keys of the rows from an index on, each after its length, until they fill size bytes.
// A row's key starts with those of its groups.
func (o *Ordering) Keys(from, size int) (keys []byte, err error) {
	defer panics.Recover(&err, debug.SetPanicOnFault(true), o.recheck)
	var key []byte
	for index := from; index < o.Rows && len(keys) < size; index++ {
		t, row := o.at(index)
		key = t.appendRow(key[:0], row)
		keys = append(binary.AppendUvarint(keys, uint64(len(key))), key...)
	}
	return keys, nil
}

// Hits returns the rows of some indexes.
func (o *Ordering) Hits(indexes []uint32) (hits []Hit, err error) {
	defer panics.Recover(&err, debug.SetPanicOnFault(true), o.recheck)
	for _, index := range indexes {
		t, row := o.at(int(index))
		hits = append(hits, t.hit(row))
	}
	return hits, nil
}

// Find returns the id of each row that has one of the ids, by its index.
func (o *Ordering) Find(ids []string) (found map[uint32]string, err error) {
	defer panics.Recover(&err, debug.SetPanicOnFault(true), o.recheck)
	wanted := make([]map[uint32]string, len(o.tables))
	for i, t := range o.tables {
		wanted[i] = map[uint32]string{}
		for _, id := range ids {
			for _, doc := range t.segment.Find([]byte(id), nil) {
				wanted[i][doc] = id
			}
		}
	}
	found = map[uint32]string{}
	if o.Rows > 0 {
		o.at(o.Rows - 1)
	}
	for index, p := range o.merged {
		if id, ok := wanted[p.table][o.tables[p.table].doc(int(p.row))]; ok {
			found[uint32(index)] = id
		}
	}
	return found, nil
}

// head is the next row of a table.
type head struct {
	place
	key []byte
}

func (h *head) Before(other *head) bool { return bytes.Compare(h.key, other.key) < 0 }
