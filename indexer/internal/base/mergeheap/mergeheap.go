// Package mergeheap owns the heap with which sorted runs are merged.
package mergeheap

// Heap holds the head of each run. Once Init has been called, the one that comes first is at index 0.
type Heap[T interface{ Before(T) bool }] []T

// Init orders the heap.
func (h Heap[T]) Init() {
	for i := len(h)/2 - 1; i >= 0; i-- {
		h.sink(i)
	}
}

// Advanced restores the order after the first run has moved on.
func (h Heap[T]) Advanced() { h.sink(0) }

// Ended drops the first run.
func (h *Heap[T]) Ended() {
	last := len(*h) - 1
	(*h)[0] = (*h)[last]
	*h = (*h)[:last]
	h.sink(0)
}

func (h Heap[T]) sink(i int) {
	for child := 2*i + 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].Before(h[child]) {
			child++
		}
		if !h[child].Before(h[i]) {
			return
		}
		h[i], h[child] = h[child], h[i]
	}
}
