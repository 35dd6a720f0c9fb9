package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// collector keeps the best hits. Within a segment it compares numbers only;
// ids and sort values are read when the segment's best join those of the others.
type collector struct {
	order   order
	limit   int
	segment *segment.Segment
	// table serves in place of heap for any order but by score or by id.
	table *table

	// floor is what a document must score to have a chance. It stays zero under a sort.
	floor points
	heap  []contender // the worst on top, once it is full
	best  []Hit
	spare []Hit
	id    []byte
}

// contender is a hit within one segment. The least comes first.
type contender struct {
	key   uint64
	doc   uint32
	score float32
}

// compare looks up the ranks of the ids only for a tie, since each is likely a miss of the processor's cache.
func (c *collector) compare(a, b contender) int {
	if a.key != b.key {
		return cmp.Compare(a.key, b.key)
	}
	if c.order.byFallingID() {
		a, b = b, a
	}
	return cmp.Compare(c.segment.Rank(a.doc), c.segment.Rank(b.doc))
}

func (c *collector) start(q *Query) {
	c.order, c.limit, c.floor, c.best = q.order, q.options.Limit, 0, c.best[:0]
}

func (c *collector) startSegment(s *segment.Segment) {
	c.segment, c.heap, c.table = s, c.heap[:0], nil
	if !c.order.byScore() && !c.order.byID() {
		c.table = newTable(s, nil, c.order, c.limit)
	}
}

func (c *collector) full() bool { return len(c.heap) == c.limit }

func (c *collector) offer(r *run, doc uint32, score points) {
	next := contender{doc: doc, score: score.score()}
	switch {
	case c.order.byScore():
		next.key = uint64(^math.Float32bits(next.score))
	case c.table != nil:
		c.table.add(r, doc, next.score)
		return
	}
	switch {
	case !c.full():
		if c.heap = append(c.heap, next); !c.full() {
			return
		}
		for i := len(c.heap)/2 - 1; i >= 0; i-- {
			c.sink(i, c.heap[i])
		}
	case c.compare(next, c.heap[0]) < 0:
		c.sink(0, next)
	default:
		return
	}
	c.raiseFloor(c.heap[0].score)
}

// sink puts next at i or below.
func (c *collector) sink(i int, next contender) {
	for child := 2*i + 1; child < len(c.heap); i, child = child, 2*child+1 {
		if child+1 < len(c.heap) && c.compare(c.heap[child+1], c.heap[child]) > 0 {
			child++
		}
		if c.compare(c.heap[child], next) <= 0 {
			break
		}
		c.heap[i] = c.heap[child]
	}
	c.heap[i] = next
}

// raiseFloor keeps documents with the same score in the running, since a lesser id would win.
func (c *collector) raiseFloor(worst float32) {
	if c.order.byScore() {
		c.floor = max(c.floor, floorOf(worst))
	}
}

// endSegment merges the segment's best into those so far.
func (c *collector) endSegment() {
	found := len(c.heap)
	if c.table != nil {
		c.table.settle()
		found = c.table.Len()
	}
	if found == 0 {
		return
	}
	slices.SortFunc(c.heap, c.compare)
	merged, earlier := c.spare[:0], c.best
	for i := 0; i < found && len(merged) < c.limit; i++ {
		hit := c.resolve(i)
		for len(earlier) > 0 && c.order.compare(earlier[0], hit) <= 0 {
			merged, earlier = append(merged, earlier[0]), earlier[1:]
		}
		merged = append(merged, hit)
	}
	merged = append(merged, earlier...)
	c.best, c.spare = merged[:min(len(merged), c.limit)], c.best
	if len(c.best) == c.limit {
		c.raiseFloor(c.best[c.limit-1].Score)
	}
}

func (c *collector) resolve(i int) Hit {
	if c.table != nil {
		hit := c.table.hit(i)
		hit.SortKey = c.table.appendKeys(nil, i)
		return hit
	}
	from := c.heap[i]
	c.id = c.segment.AppendID(c.id[:0], from.doc)
	return Hit{ID: string(c.id), Sequence: c.segment.Sequence(from.doc), Score: from.score}
}
