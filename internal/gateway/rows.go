package gateway

import (
	"context"
	"errors"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// page bounds the rows that are read from an indexer before it is known whether they fit.
const page = 256

// setBindings follows 3.1.5.2.8.
func (s *session) setBindings(in *wire.SetBindingsIn) error {
	c, err := s.cursor(in.Cursor, wire.Fail)
	if err != nil {
		return err
	}
	layout := &wire.Layout{RowSize: in.RowSize, Columns: in.Columns, Wide: s.connection.wide}
	if err := layout.Check(); err != nil {
		return err
	}
	c.layout = layout
	return nil
}

// getRows follows 3.1.5.2.6.
func (s *session) getRows(ctx context.Context, h wire.Header, in *wire.GetRowsIn) (wire.Body, error) {
	bad := wire.InvalidArgument
	if s.connection.wide {
		bad = wire.InvalidParameter
	}
	c, err := s.cursor(in.Cursor, bad)
	if err != nil {
		return nil, err
	}
	if c.layout == nil {
		return nil, s.either(wire.Unexpected, wire.Fail).Because("the cursor has no bindings")
	}
	chapter, ok := c.chapter(in.Seek.Chapter)
	if !ok {
		return nil, wire.BadChapter
	}
	buffer, err := c.layout.NewBuffer(h, in)
	if err != nil {
		return nil, err
	}
	if in.Seek.Kind == wire.SeekByBookmark {
		return s.getMarkedRows(ctx, c, chapter, buffer, in)
	}
	start, err := c.seek(in, chapter)
	if err != nil {
		return nil, err
	}
	step := 1
	if in.Backward {
		step = -1
	}
	var indexes []int
	for i := start; chapter.holds(i) && uint32(len(indexes)) < min(in.Rows, uint32(buffer.Room())); i += step {
		indexes = append(indexes, i)
	}
	n, err := s.fill(ctx, c, buffer, indexes, step)
	if err != nil {
		return nil, err
	}
	next := start + n*step
	c.next[in.Seek.Chapter] = min(max(next, chapter.from-1), chapter.to)

	short, seek := uint32(n) < in.Rows, wire.Seek{Chapter: in.Seek.Chapter}
	switch {
	case short && chapter.holds(next) && in.Seek.Kind == wire.SeekNext:
		seek.Kind = wire.SeekNext
	case short && chapter.holds(next):
		// The buffer is full, and the client sends this to go on.
		seek.Kind, seek.Bookmark = wire.SeekAt, c.bookmark(c.level, next)
	case s.protocol == wire.MCIS:
		seek = in.Seek
	case short:
		err = wire.EndOfRowset
	}
	if seek.Room() > in.RowsOffset {
		seek = wire.Seek{Chapter: seek.Chapter}
	}
	return buffer.Reply(seek), err
}

// seek returns the index of the first row to read, which may lie outside the chapter.
func (c *cursor) seek(in *wire.GetRowsIn, chapter span) (int, error) {
	switch seek := in.Seek; seek.Kind {
	case wire.SeekNext:
		// A reader that turns round at an end starts with the row at that end.
		next, begun := c.next[seek.Chapter]
		if in.Backward && (!begun || next == chapter.to) {
			next = chapter.to - 1
		} else if !in.Backward && (!begun || next < chapter.from) {
			next = chapter.from
		}
		return next + int(seek.Skip), nil
	case wire.SeekAt:
		index, ok := c.index(seek.Bookmark, chapter)
		if !ok || chapter.len() > 0 && !chapter.holds(index) {
			return 0, wire.BadBookmark
		}
		return index + int(seek.Skip), nil
	case wire.SeekAtRatio:
		if seek.Denominator == 0 || seek.Numerator > seek.Denominator {
			return 0, wire.BadRatio
		}
		index := chapter.from + int(uint64(seek.Numerator)*uint64(chapter.len())/uint64(seek.Denominator))
		if in.Backward {
			index = min(index, chapter.to-1)
		}
		return index, nil
	}
	return 0, wire.InvalidParameter.Because("the request does not say where to seek")
}

// getMarkedRows has a result for each bookmark, up to the first whose row does not fit.
func (s *session) getMarkedRows(ctx context.Context, c *cursor, chapter span, buffer *wire.Buffer, in *wire.GetRowsIn) (wire.Body, error) {
	seek := wire.Seek{Kind: wire.SeekByBookmark, Chapter: in.Seek.Chapter, Bookmarks: in.Seek.Bookmarks}
	if seek.Room() > in.RowsOffset {
		return nil, wire.InvalidParameter.Because("the bookmarks have no room before the rows")
	}
	resultRoom := int(in.RowsOffset-seek.Room()) / 4
	var indexes, places []int
	for place, bookmark := range seek.Bookmarks {
		result := wire.BadBookmark
		if index, ok := c.index(bookmark, chapter); ok && chapter.holds(index) {
			indexes, places, result = append(indexes, index), append(places, place), wire.OK
		}
		seek.Results = append(seek.Results, result)
	}
	n, err := s.fill(ctx, c, buffer, indexes[:min(uint32(len(indexes)), in.Rows, uint32(buffer.Room()))], 0)
	if err != nil {
		return nil, err
	}
	if n < len(places) {
		seek.Results = seek.Results[:places[n]]
	}
	seek.Results = seek.Results[:min(len(seek.Results), resultRoom)]
	return buffer.Reply(seek), nil
}

// fill adds rows while they fit, and returns their number. The indexes follow each other by step, unless that is 0.
func (s *session) fill(ctx context.Context, c *cursor, buffer *wire.Buffer, indexes []int, step int) (n int, err error) {
	var properties []wire.Property
	for _, column := range c.layout.Columns {
		properties = append(properties, column.Property)
	}
	shape, numbered := c.plan.View.Shape(properties, false), slices.Contains(properties, mapping.EntryID)
	for hits := []client.CursorRow(nil); n < len(indexes); n++ {
		var file *mapping.File
		if c.level == c.leaves() {
			if len(hits) == 0 {
				if hits, err = c.read(ctx, indexes[n:min(n+page, len(indexes))], step, shape); err != nil {
					return 0, err
				}
			}
			if file, err = s.file(hits[0].Hit, numbered); err != nil {
				return 0, err
			}
			hits = hits[1:]
		}
		if !buffer.Add(s.cells(c, indexes[n], file)) {
			break
		}
	}
	if n == 0 && len(indexes) > 0 {
		return 0, wire.BufferTooSmall
	}
	return n, nil
}

// read returns the files at the first few indexes: at least one.
func (q *query) read(ctx context.Context, indexes []int, step int, shape client.Shape) ([]client.CursorRow, error) {
	request := client.RowsRequest{Shape: shape, Seek: client.SeekFirst, Skip: indexes[0], Limit: len(indexes)}
	switch {
	case q.table != nil:
		request.Seek, request.Skip = client.SeekEach, 0
		for _, index := range indexes {
			request.Bookmarks = append(request.Bookmarks, client.Bookmark(q.table.Rows[index]))
		}
	case step < 0:
		request.Seek, request.Skip, request.Backward = client.SeekLast, q.hits.Hits-1-indexes[0], true
	case step == 0:
		request.Limit = 1
	}
	reply, err := q.hits.Rows(ctx, request)
	if err == nil && len(reply.Rows) == 0 {
		err = errors.New("the indexer's cursor lacks a row that it has counted")
	}
	return reply.Rows, err
}

// cells takes no file for a group.
func (s *session) cells(c *cursor, index int, file *mapping.File) []wire.Cell {
	cells := make([]wire.Cell, len(c.layout.Columns))
	for i, column := range c.layout.Columns {
		switch p := column.Property; {
		case p == mapping.Bookmark, p == mapping.RowID, p == mapping.Chapter && file == nil:
			cells[i].Value = wire.Integer(wire.I4, c.bookmark(c.level, index))
		case file == nil:
			cells[i].Value = c.plan.GroupValue(c.table, c.level, index, column)
		default:
			cells[i] = c.plan.View.Cell(file, p)
		}
		if column.Type == wire.Any && !s.connection.vectors {
			cells[i].Value = cells[i].Value.AsArray()
		}
	}
	return cells
}
