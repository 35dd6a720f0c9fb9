package segment

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math/bits"

	"github.com/RoaringBitmap/roaring/v2"
)

const (
	pageWords = 64
	pageDocs  = 64 * pageWords
)

type page [pageWords]uint64

// Exclusions is an immutable set of a segment's dead documents. Nil is the empty set.
//
// It is a bitmap in pages that its successors share, so a test is two loads and a change copies little.
type Exclusions struct {
	pages []*page
	count int
}

// With returns the set with docs added.
func (e *Exclusions) With(docs ...uint32) *Exclusions {
	if len(docs) == 0 {
		return e
	}
	next := &Exclusions{count: e.Len()}
	if e != nil {
		next.pages = append(next.pages, e.pages...)
	}
	for _, doc := range docs {
		next.add(doc, e)
	}
	return next
}

// ExclusionsOf returns the documents whose bits are set.
func ExclusionsOf(bitmap []uint64) *Exclusions {
	e := &Exclusions{pages: make([]*page, (len(bitmap)+pageWords-1)/pageWords)}
	for i := range e.pages {
		e.pages[i] = new(page)
		copy(e.pages[i][:], bitmap[i*pageWords:])
	}
	for _, word := range bitmap {
		e.count += bits.OnesCount64(word)
	}
	return e
}

// Or returns the documents that either set holds.
func (e *Exclusions) Or(other *Exclusions) *Exclusions {
	if e == nil || other == nil {
		return cmp.Or(e, other)
	}
	union := &Exclusions{pages: make([]*page, max(len(e.pages), len(other.pages)))}
	for i := range union.pages {
		union.pages[i] = new(page)
		for at := range pageWords {
			word := e.Word(uint32(i*pageWords+at)) | other.Word(uint32(i*pageWords+at))
			union.pages[i][at], union.count = word, union.count+bits.OnesCount64(word)
		}
	}
	return union
}

// add changes a set that is not yet published, and copies a page that it still shares with parent.
func (e *Exclusions) add(doc uint32, parent *Exclusions) {
	if e.Contains(doc) {
		return
	}
	i := int(doc / pageDocs)
	for len(e.pages) <= i {
		e.pages = append(e.pages, nil)
	}
	if e.pages[i] == nil {
		e.pages[i] = new(page)
	} else if e.pages[i] == parent.page(i) {
		e.pages[i] = new(*e.pages[i])
	}
	e.pages[i][doc/64%pageWords] |= 1 << (doc % 64)
	e.count++
}

func (e *Exclusions) page(i int) *page {
	if e == nil || i >= len(e.pages) {
		return nil
	}
	return e.pages[i]
}

// Word returns the bits of the 64 documents from 64*i on.
func (e *Exclusions) Word(i uint32) uint64 {
	if p := e.page(int(i / pageWords)); p != nil {
		return p[i%pageWords]
	}
	return 0
}

// Contains reports whether doc is dead.
func (e *Exclusions) Contains(doc uint32) bool { return e.Word(doc/64)>>(doc%64)&1 != 0 }

// Len returns the number of dead documents.
func (e *Exclusions) Len() int {
	if e == nil {
		return 0
	}
	return e.count
}

// All yields the dead documents in ascending order.
func (e *Exclusions) All() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i, left := uint32(0), e.Len(); left > 0; i++ {
			for word := e.Word(i); word != 0; word &= word - 1 {
				left--
				if !yield(64*i + uint32(bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// Marshal returns the set as a Roaring bitmap in its portable form.
func (e *Exclusions) Marshal() []byte {
	bitmap := roaring.New()
	for doc := range e.All() {
		bitmap.Add(doc)
	}
	bitmap.RunOptimize()
	data, _ := bitmap.ToBytes() // it writes to memory, which cannot fail
	return data
}

// UnmarshalExclusions reads what Marshal wrote for a segment of that many documents.
func UnmarshalExclusions(data []byte, docs int) (*Exclusions, error) {
	bitmap := roaring.New()
	read, err := bitmap.FromBuffer(data)
	if err == nil && read != int64(len(data)) {
		err = errors.New("bytes follow its end")
	}
	if err == nil {
		err = bitmap.Validate()
	}
	if err != nil {
		return nil, fmt.Errorf("the exclusion list is damaged: %w", err)
	}
	e := &Exclusions{}
	for it := bitmap.Iterator(); it.HasNext(); {
		doc := it.Next()
		if int64(doc) >= int64(docs) {
			return nil, fmt.Errorf("the exclusion list names document %d, but its segment has only %d", doc, docs)
		}
		e.add(doc, nil)
	}
	return e, nil
}
