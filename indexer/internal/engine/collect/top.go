package collect

import (
	"cmp"
	"math"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// topHits is the Collector of the first hits, by score or under a sort. Within a segment it compares
// numbers only; ids and sort values are read when the segment's first join those of the others.
type topHits struct {
	order order
	limit int
	after *Position
	// floor is what a document must score to have a chance. It stays zero under a sort.
	floor search.Points
	best  []Hit
	spare []Hit

	// These describe the segment being searched.
	matches search.Matches
	segment *segment.Segment
	heap    []contender // the worst on top, once it is full
	// table serves in place of heap for any order but by score or by id.
	table *table
	// idsPassed is that of after.
	idsPassed int
	id        []byte
}

// contender is a hit within one segment. The least comes first.
type contender struct {
	key   uint64
	doc   uint32
	score float32
}

func (c *topHits) start(p *Plan) {
	c.order, c.limit, c.after, c.floor, c.best = p.order, p.request.Limit, p.request.After, 0, c.best[:0]
}

func (c *topHits) release() { c.matches, c.segment, c.table, c.after = search.Matches{}, nil, nil, nil }

func (c *topHits) StartSegment(m search.Matches) {
	c.matches, c.segment, c.heap, c.table = m, m.Segment(), c.heap[:0], nil
	if !c.order.byScore() && !c.order.byID() {
		c.table = newTable(m, nil, c.order, c.limit)
		c.table.startAfter(c.after)
	} else if c.after != nil {
		c.idsPassed = c.after.idsPassed(c.segment, c.order.byFallingID())
	}
}

// findWithoutScan collects the segment's first hits without a look at most matches, and reports whether there was a way to.
func (c *topHits) findWithoutScan(mayPrune bool) bool {
	if c.table != nil {
		return false
	}
	skip := 0
	if c.after != nil && c.order.byID() {
		skip = c.idsPassed
	}
	// Among equal scores, the ids alone decide.
	found := c.matches.WalkIDs(c.order.byFallingID(), skip, func(doc uint32, score search.Points) bool {
		c.offer(doc, score.Score())
		return !c.full()
	})
	if found {
		return true
	}
	c.heap = c.heap[:0]
	if !mayPrune || !c.order.byScore() {
		return false
	}
	c.matches.ScanBest(&c.floor, c.Collect)
	return true
}

func (c *topHits) Collect(block search.Block) {
	for i, score := range block.Scores {
		if score >= c.floor {
			c.offer(block.Docs[i], score.Score())
		}
	}
}

func (c *topHits) full() bool { return len(c.heap) == c.limit }

func (c *topHits) offer(doc uint32, score float32) {
	if c.table != nil {
		c.table.add(doc, score)
		return
	}
	if c.after != nil && !c.follows(doc, score) {
		return
	}
	next := contender{doc: doc, score: score}
	if c.order.byScore() {
		next.key = uint64(^math.Float32bits(score))
	}
	switch {
	case !c.full():
		c.heap = append(c.heap, next)
		if !c.full() {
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

// follows reports whether a match comes after the position.
func (c *topHits) follows(doc uint32, score float32) bool {
	if c.order.byScore() && score != c.after.Score {
		return score < c.after.Score
	}
	rank := int(c.segment.Rank(doc))
	if c.order.byFallingID() {
		rank = c.segment.Docs() - 1 - rank
	}
	return rank >= c.idsPassed
}

// compare looks up the ranks of the ids only for a tie, since each is likely a miss of the processor's cache.
func (c *topHits) compare(a, b contender) int {
	if a.key != b.key {
		return cmp.Compare(a.key, b.key)
	}
	if c.order.byFallingID() {
		a, b = b, a
	}
	return cmp.Compare(c.segment.Rank(a.doc), c.segment.Rank(b.doc))
}

// sink puts next at i or below.
func (c *topHits) sink(i int, next contender) {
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
func (c *topHits) raiseFloor(worst float32) {
	if c.order.byScore() {
		c.floor = max(c.floor, search.FloorOf(worst))
	}
}

func (c *topHits) EndSegment() {
	if c.table != nil {
		c.table.settle()
		c.merge(c.table.Len(), c.table.sortedHit)
		return
	}
	slices.SortFunc(c.heap, c.compare)
	c.merge(len(c.heap), c.heapHit)
}

func (c *topHits) heapHit(i int) Hit {
	from := c.heap[i]
	c.id = c.segment.AppendID(c.id[:0], from.doc)
	return Hit{ID: string(c.id), Sequence: c.segment.Sequence(from.doc), Score: from.score}
}

func (c *topHits) Merge(other Result) {
	c.merge(len(other.Hits), func(i int) Hit { return other.Hits[i] })
}

// merge takes in so many hits, which are in order. It asks for none that cannot make the cut.
func (c *topHits) merge(count int, hitAt func(i int) Hit) {
	if count == 0 {
		return
	}
	merged, earlier := c.spare[:0], c.best
	for i := 0; i < count && len(merged) < c.limit; i++ {
		hit := hitAt(i)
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

func (c *topHits) Report(result *Result) { result.Hits = append([]Hit(nil), c.best...) }
