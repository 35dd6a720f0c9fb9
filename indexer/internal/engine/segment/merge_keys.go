package segment

import (
	"bytes"
	"iter"
)

// keys walks one dictionary of each input in step. For each key it yields the
// cursors that stand on it, by input. With singly it yields them one at a time,
// so that a key which repeats within an input comes again before any later input's.
// It leaves out the keys up to the last of after.
func (m *merger) keys(singly bool, after *Dictionary, pick func(*input) *Dictionary) iter.Seq[[]*keyCursor] {
	return func(yield func([]*keyCursor) bool) {
		var waiting cursorHeap
		var holders []*keyCursor
		for i, in := range m.inputs {
			c := &keyCursor{dictionary: pick(in), source: i, rank: -1}
			if after.Len() > 0 {
				rank, _, _ := c.dictionary.search(after.AppendKey(nil, after.Len()-1), true)
				c.skip(rank)
			}
			holders = append(holders, c)
		}
		for !m.out.tick() {
			for _, c := range holders {
				if c.advance() {
					c.head = headOf(c.key)
					waiting.push(c)
				}
			}
			if len(waiting) == 0 {
				return
			}
			holders = append(holders[:0], waiting.pop())
			for !singly && len(waiting) > 0 && bytes.Equal(waiting[0].key, holders[0].key) {
				holders = append(holders, waiting.pop())
			}
			if !yield(holders) {
				return
			}
		}
	}
}

// recoverRanks gives the inputs' values their ranks in a dictionary that an earlier merge wrote.
func (m *merger) recoverRanks(written *Dictionary) {
	out := keyCursor{dictionary: written, rank: -1}
	if !out.advance() {
		return
	}
	for holders := range m.keys(false, &Dictionary{}, valuesOf) {
		for _, c := range holders {
			m.inputs[c.source].ranks[c.rank] = uint32(out.rank)
		}
		if bytes.Equal(holders[0].key, out.key) && !out.advance() {
			return
		}
	}
}

func idsOf(in *input) *Dictionary    { return &in.Segment.ids }
func termsOf(in *input) *Dictionary  { return &in.field.Terms }
func valuesOf(in *input) *Dictionary { return &in.field.Values }

// cursorHeap has the least key on top, and among equal ones the first input.
// It is no mergeheap.Heap, whose comparisons are not inlined: a merge makes several for each term.
type cursorHeap []*keyCursor

func (c *keyCursor) before(other *keyCursor) bool {
	if c.head != other.head {
		return c.head < other.head
	}
	order := bytes.Compare(c.key, other.key)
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
