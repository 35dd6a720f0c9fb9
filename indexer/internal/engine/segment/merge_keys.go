package segment

import (
	"bytes"
	"iter"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
)

// keyCursor reads one dictionary of an input.
type keyCursor struct {
	dictionary.Cursor
	source int
	head   uint64 // of Key, while the cursor waits in a heap
}

// keys walks one dictionary of each input in step. For each key it yields the
// cursors that stand on it, by input. With singly it yields them one at a time,
// so that a key which repeats within an input comes again before any later input's.
// It leaves out the keys up to the last of after.
func (m *merger) keys(singly bool, after *dictionary.Dictionary, pick func(*input) *dictionary.Dictionary) iter.Seq[[]*keyCursor] {
	return func(yield func([]*keyCursor) bool) {
		var waiting cursorHeap
		var holders []*keyCursor
		for i, in := range m.inputs {
			c := &keyCursor{Cursor: pick(in).Cursor(), source: i}
			if after.Len() > 0 {
				rank, _ := pick(in).Through(after.AppendKey(nil, after.Len()-1))
				c.Skip(rank)
			}
			holders = append(holders, c)
		}
		for !m.out.Tick() {
			for _, c := range holders {
				if c.Advance() {
					c.head = dictionary.HeadOf(c.Key)
					waiting.push(c)
				}
			}
			if len(waiting) == 0 {
				return
			}
			holders = append(holders[:0], waiting.pop())
			for !singly && len(waiting) > 0 && bytes.Equal(waiting[0].Key, holders[0].Key) {
				holders = append(holders, waiting.pop())
			}
			if !yield(holders) {
				return
			}
		}
	}
}

// recoverRanks gives the inputs' values their ranks in a dictionary that an earlier merge wrote.
func (m *merger) recoverRanks(written *dictionary.Dictionary) {
	out := written.Cursor()
	if !out.Advance() {
		return
	}
	for holders := range m.keys(false, &dictionary.Dictionary{}, valuesOf) {
		for _, c := range holders {
			m.inputs[c.source].ranks[c.Rank] = uint32(out.Rank)
		}
		if bytes.Equal(holders[0].Key, out.Key) && !out.Advance() {
			return
		}
	}
}

func idsOf(in *input) *dictionary.Dictionary    { return &in.Segment.ids }
func termsOf(in *input) *dictionary.Dictionary  { return &in.field.Terms }
func valuesOf(in *input) *dictionary.Dictionary { return &in.field.Values }

// cursorHeap has the least key on top, and among equal ones the first input.
// It is no mergeheap.Heap, whose comparisons are not inlined: a merge makes several for each term.
type cursorHeap []*keyCursor

func (c *keyCursor) before(other *keyCursor) bool {
	if c.head != other.head {
		return c.head < other.head
	}
	order := bytes.Compare(c.Key, other.Key)
	return order < 0 || order == 0 && c.source < other.source
}

func (h *cursorHeap) push(c *keyCursor) {
	*h = append(*h, c)
	heap, i := *h, len(*h)-1
	for ; i > 0 && c.before(heap[(i-1)/2]); i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = c
}

func (h *cursorHeap) pop() *keyCursor {
	heap, n := *h, len(*h)-1
	top, last, i := heap[0], heap[n], 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && heap[child+1].before(heap[child]) {
			child++
		}
		if !heap[child].before(last) {
			break
		}
		heap[i] = heap[child]
	}
	heap[i], *h = last, heap[:n]
	return top
}
