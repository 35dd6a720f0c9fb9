package rowset

import (
	"cmp"
	"sort"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// row is a group, or at the last level a hit. Bookmarks count through the hits, and then through each level of groups.
type row struct{ level, index int }

// chapter is the rows of a level from first up to end.
type chapter struct{ level, first, end int }

func (o *order) size(level int) int {
	if level == len(o.levels) {
		return o.hits
	}
	return len(o.levels[level])
}

func (o *order) bookmark(r row) client.Bookmark {
	number := r.index + 1
	if r.level < len(o.levels) {
		number += o.hits
		for _, groups := range o.levels[:r.level] {
			number += len(groups)
		}
	}
	return client.Bookmark(number)
}

func (o *order) row(b client.Bookmark) (row, error) {
	index := int(b) - 1
	if index >= 0 && index < o.hits {
		return row{len(o.levels), index}, nil
	}
	index -= o.hits
	for level, groups := range o.levels {
		if index >= 0 && index < len(groups) {
			return row{level, index}, nil
		}
		index -= len(groups)
	}
	return row{}, errcode.Errorf(errcode.Invalid, "the cursor has no row with the bookmark %d", b)
}

// within returns the rows of a group, and how many hits lie below it.
func (o *order) within(r row) (_ chapter, hits int) {
	groups := o.levels[r.level]
	next := group{firstRow: o.size(r.level + 1), firstHit: o.hits}
	if r.index+1 < len(groups) {
		next = groups[r.index+1]
	}
	return chapter{r.level + 1, groups[r.index].firstRow, next.firstRow}, next.firstHit - groups[r.index].firstHit
}

func (o *order) chapter(b client.Bookmark) (chapter, error) {
	if b == 0 {
		return chapter{0, 0, o.size(0)}, nil
	}
	r, err := o.row(b)
	if err != nil || r.level == len(o.levels) {
		return chapter{}, errcode.Errorf(errcode.Invalid, "the cursor has no chapter %d; a chapter is 0, or the bookmark of a group", b)
	}
	c, _ := o.within(r)
	return c, nil
}

// parent returns the group of a row that is not outermost.
func (o *order) parent(r row) row {
	groups := o.levels[r.level-1]
	return row{r.level - 1, sort.Search(len(groups), func(i int) bool { return groups[i].firstRow > r.index }) - 1}
}

func (o *order) position(r row) client.Position {
	if r.level == 0 {
		return client.Position{Position: r.index + 1, Rows: o.size(0)}
	}
	parent := o.parent(r)
	c, _ := o.within(parent)
	return client.Position{Chapter: o.bookmark(parent), Position: r.index - c.first + 1, Rows: c.end - c.first}
}

// positions returns those of a row's groups and its own.
func (o *order) positions(r row) (positions []int) {
	if r.level > 0 {
		positions = o.positions(o.parent(r))
	}
	return append(positions, o.position(r).Position)
}

func (o *order) compare(first, second client.Bookmark) (client.Comparison, error) {
	a, err := o.row(first)
	b, other := o.row(second)
	if a.level != b.level {
		return client.Comparison{Order: 1}, cmp.Or(err, other)
	}
	return client.Comparison{Order: cmp.Compare(a.index, b.index), Comparable: true}, cmp.Or(err, other)
}

// seek returns the index at which a read starts. It may lie outside the chapter.
// gap is the index before which the chapter's last read ended, or -1.
func (o *order) seek(c chapter, read *client.RowsRequest, gap int) (start int, err error) {
	switch read.Seek {
	case client.SeekFirst:
		start = c.first
	case client.SeekLast:
		start = c.end - 1
	case client.SeekBookmark:
		r, err := o.row(read.Bookmark)
		start = r.index
		if err != nil || r.level != c.level || start < c.first || start >= c.end {
			return 0, errcode.Errorf(errcode.Invalid, "the chapter %d has no row with the bookmark %d", read.Chapter, read.Bookmark)
		}
	case client.SeekRatio:
		if read.Denominator == 0 || read.Numerator > read.Denominator {
			return 0, errcode.Errorf(errcode.Invalid, "%d/%d is no ratio from 0 to 1", read.Numerator, read.Denominator)
		}
		start = c.first + int(uint64(c.end-c.first)*uint64(read.Numerator)/uint64(read.Denominator))
		if read.Backward {
			start = min(start, c.end-1)
		}
	default:
		start = max(gap, c.first)
		if read.Backward && gap < 0 {
			start = c.end - 1
		} else if read.Backward {
			start = gap - 1
		}
	}
	const far = 1 << 32
	skip := max(-far, min(far, read.Skip))
	if read.Backward {
		skip = -skip
	}
	return start + skip, nil
}
