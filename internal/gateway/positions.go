package gateway

import (
	"cmp"
	"context"
	"slices"

	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// Bookmarks count the rows of all levels from 1, outermost level first, so they need no list.
// The bookmark of a group is also the handle of its chapter.

// span is the rows of a chapter, as indexes into their level.
type span struct{ from, to int }

func (s span) len() int             { return s.to - s.from }
func (s span) holds(index int) bool { return s.from <= index && index < s.to }

// position counts from 1, and is 0 if there are no rows.
func (s span) position(index int) uint32 {
	if !s.holds(index) {
		return 0
	}
	return uint32(index - s.from + 1)
}

// leaves is the level of the files.
func (q *query) leaves() int {
	if q.table == nil {
		return 0
	}
	return len(q.table.Groups)
}

func (q *query) rows(level int) int {
	if q.table == nil {
		return q.hits.Hits
	}
	return q.table.Len(level)
}

func (q *query) bookmark(level, index int) uint32 {
	for above := range level {
		index += q.rows(above)
	}
	return uint32(index + 1)
}

func (q *query) rowOf(level int, bookmark uint32) (index int, ok bool) {
	n := int64(bookmark) - int64(q.bookmark(level, 0))
	return int(n), n >= 0 && n < int64(q.rows(level))
}

// index finds a bookmark anywhere in the cursor's level. The first and the last row are those of the chapter.
func (c *cursor) index(bookmark uint32, chapter span) (index int, ok bool) {
	switch bookmark {
	case wire.BookmarkFirst:
		return chapter.from, true
	case wire.BookmarkLast:
		return chapter.to - 1, true
	}
	return c.rowOf(c.level, bookmark)
}

// chapter takes 0 for the whole level.
func (c *cursor) chapter(handle uint32) (_ span, ok bool) {
	if handle == 0 || c.level == 0 {
		return span{0, c.rows(c.level)}, handle == 0
	}
	index, ok := c.rowOf(c.level-1, handle)
	if !ok {
		return span{}, false
	}
	group := c.table.Groups[c.level-1][index]
	return span{group.From, group.To}, true
}

// locate checks the handles of a message, and returns the chapter and the index of each bookmark.
func (s *session) locate(handle, chapter uint32, bookmarks ...uint32) (c *cursor, rows span, indexes []int, err error) {
	if c, err = s.cursor(handle, wire.Fail); err != nil {
		return nil, rows, nil, err
	}
	rows, ok := c.chapter(chapter)
	if !ok {
		return nil, rows, nil, s.either(wire.BadChapter, wire.Fail).Because("the cursor has no chapter %d", chapter)
	}
	for _, bookmark := range bookmarks {
		index, ok := c.index(bookmark, rows)
		if !ok {
			return nil, rows, nil, s.either(wire.BadBookmark, wire.Fail).Because("the cursor has no bookmark %d", bookmark)
		}
		indexes = append(indexes, index)
	}
	return c, rows, indexes, nil
}

// approximatePosition follows 3.1.5.2.10, and is exact.
func (s *session) approximatePosition(in *wire.PositionIn) (wire.Body, error) {
	_, rows, indexes, err := s.locate(in.Cursor, in.Chapter, in.Bookmark)
	if err != nil {
		return nil, err
	}
	if rows.len() > 0 && !rows.holds(indexes[0]) {
		return nil, wire.BadBookmark.Because("the bookmark is in another chapter")
	}
	return &wire.PositionOut{Position: rows.position(indexes[0]), Rows: uint32(rows.len())}, nil
}

// compareBookmarks follows MS-MCIS 3.1.5.2.11.
func (s *session) compareBookmarks(in *wire.CompareBookmarksIn) (wire.Body, error) {
	_, rows, indexes, err := s.locate(in.Cursor, in.Chapter, in.First, in.Second)
	switch {
	case err != nil:
		return nil, err
	case in.First != in.Second && (!rows.holds(indexes[0]) || !rows.holds(indexes[1])):
		return &wire.Word{Value: wire.NotComparable}, nil
	}
	return &wire.Word{Value: uint32(wire.Same + cmp.Compare(indexes[0], indexes[1]))}, nil
}

// restartPosition follows 3.1.5.2.12.
func (s *session) restartPosition(in *wire.RestartPositionIn) error {
	c, _, _, err := s.locate(in.Cursor, in.Chapter)
	if err == nil {
		delete(c.next, in.Chapter)
	}
	return err
}

// findIndices follows 3.1.5.2.15.
func (s *session) findIndices(ctx context.Context, in *wire.FindIndicesIn) (wire.Body, error) {
	q := s.query
	if q == nil || len(in.Documents) == 0 || len(in.Previous) > q.leaves()+1 {
		return nil, wire.InvalidParameter.Because("there must be a query, a document, and no more coordinates than levels")
	}
	var ids []string
	for _, number := range in.Documents {
		if id, ok := s.account.document(number); ok {
			ids = append(ids, id)
		}
	}
	rows, err := q.coordinates(ctx, ids)
	if err != nil {
		return nil, err
	}
	out := &wire.FindIndicesOut{}
	for _, row := range rows {
		if slices.Compare(row, in.Previous) > 0 {
			out.Next = row
			break
		}
	}
	return out, nil
}

// coordinates returns those of each row that shows one of the files, in rising order.
func (q *query) coordinates(ctx context.Context, ids []string) (rows [][]uint32, err error) {
	const batch = 500 // Their paths must fit in one request.
	wanted := map[uint32]bool{}
	for some := range slices.Chunk(ids, batch) {
		found, err := q.hits.Find(ctx, some...)
		if err != nil {
			return nil, err
		}
		for _, hit := range found {
			if wanted[uint32(hit.Bookmark)] = true; q.table == nil {
				rows = append(rows, []uint32{uint32(hit.Positions[0])})
			}
		}
	}
	if q.table != nil && len(wanted) > 0 {
		for index, row := range q.table.Rows {
			if wanted[row] {
				rows = append(rows, q.table.Coordinates(index))
			}
		}
	}
	slices.SortFunc(rows, slices.Compare)
	return rows, nil
}
