package rowset

import (
	"cmp"
	"context"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
	"github.com/colonnade-search/colonnade/indexer/internal/translate"
)

const defaultRows = 100

func (c *cursor) read(ctx context.Context, u *Use) (client.RowsReply, error) {
	read := u.Rows
	if read.Limit < 0 || read.Limit > client.MaxCursorRows || len(read.Bookmarks) > client.MaxCursorRows {
		return client.RowsReply{}, errcode.Errorf(errcode.Invalid, "a read can have 1 to %d rows", client.MaxCursorRows)
	}
	if read.Seek == client.SeekEach {
		return c.readEach(ctx, u)
	}
	list, err := c.chapter(read.Chapter)
	if err == nil {
		err = c.reading.Acquire(ctx, 1)
	}
	if err != nil {
		return client.RowsReply{}, err
	}
	defer c.reading.Release(1)
	gap, moved := c.gaps[read.Chapter]
	if !moved {
		gap = -1
	}
	next, err := c.seek(list, read, gap)
	if err != nil {
		return client.RowsReply{}, err
	}
	step := 1
	if read.Backward {
		step = -1
	}
	inside := func(index int) bool { return index >= list.first && index < list.end }
	var rows []row
	for index := next; inside(index) && len(rows) < cmp.Or(read.Limit, defaultRows); index += step {
		rows = append(rows, row{list.level, index})
	}
	shown, err := c.show(ctx, rows, u)
	if err != nil {
		return client.RowsReply{}, err
	}
	next += step * len(shown)
	c.gaps[read.Chapter] = min(max(next+(1-step)/2, list.first), list.end)
	return client.RowsReply{Rows: shown, End: !inside(next)}, nil
}

func (c *cursor) readEach(ctx context.Context, u *Use) (reply client.RowsReply, err error) {
	rows := make([]row, len(u.Rows.Bookmarks))
	for i, b := range u.Rows.Bookmarks {
		if rows[i], err = c.row(b); err != nil {
			return reply, err
		}
	}
	reply.Rows, err = c.show(ctx, rows, u)
	reply.End = len(reply.Rows) == len(rows)
	return reply, err
}

// show returns as many of the rows, from the first on, as fit the limit.
func (c *cursor) show(ctx context.Context, rows []row, u *Use) ([]client.CursorRow, error) {
	shown := []client.CursorRow{}
	if u.Single {
		rows = rows[:min(len(rows), 1)]
	}
	for limit := u.Limit; len(rows) > 0; {
		run := rows
		if end := slices.IndexFunc(rows, func(r row) bool { return r.level != rows[0].level }); end > 0 {
			run = rows[:end]
		}
		next, size, err := c.showLevel(ctx, run, translate.Shape(u.Rows.Shape), limit)
		if err != nil {
			return nil, err
		}
		shown, rows, limit = append(shown, next...), rows[len(next):], limit-size
		if len(next) < len(run) {
			break
		}
	}
	if len(shown) == 0 && len(rows) > 0 {
		return nil, errcode.Errorf(errcode.TooLarge, "the row is too large")
	}
	return shown, nil
}

// showLevel is show for rows of one level. It also returns their bytes.
func (c *cursor) showLevel(ctx context.Context, rows []row, shape present.Shape, limit int) (shown []client.CursorRow, size int, err error) {
	level, hits := rows[0].level, make([]int, len(rows))
	if level == len(c.levels) {
		for i, r := range rows {
			hits[i] = r.index
		}
		fetched, err := c.fetch(ctx, hits, shape, limit)
		for i := range fetched {
			shown, size = append(shown, client.CursorRow{Bookmark: c.bookmark(rows[i]), Hit: new(translate.WireHit(fetched[i]))}), size+present.Size(&fetched[i])
		}
		return shown, size, err
	}
	// The index has a text's value folded. Its spelling is in the group's first document.
	field := c.chapters[level].Folded()
	var examples []present.Hit
	if field != "" {
		for i, r := range rows {
			hits[i] = c.levels[level][r.index].firstHit
		}
		examples, err = c.fetch(ctx, hits, present.Shape{Fields: []string{field}}, limit)
		rows = rows[:len(examples)]
	}
	for i, r := range rows {
		group := translate.WireGroup(c.chapters[level].Group(c.levels[level][r.index].key))
		if field != "" && group.Value != nil {
			group.Value = present.Spelling(examples[i].Document, field, group.Value)
		}
		inner, count := c.within(r)
		group.Count, size = int64(count), size+groupBytes+len(group.Value)+len(group.From)+len(group.To)
		if size > limit {
			break
		}
		shown = append(shown, client.CursorRow{Bookmark: c.bookmark(r), Group: &group, Rows: inner.end - inner.first})
	}
	return shown, size, err
}

// fetch returns the first of some hits. Each part has a share of the limit, by its share of them.
func (c *cursor) fetch(ctx context.Context, hits []int, shape present.Shape, limit int) (fetched []present.Hit, err error) {
	if err := c.await(ctx, slices.Max(hits)+1); err != nil {
		return nil, err
	}
	indexes, shown := make([][]uint32, len(c.remotes)), make([][]present.Hit, len(c.remotes))
	for _, hit := range hits {
		part, index := c.at(hit)
		indexes[part] = append(indexes[part], index)
	}
	err = eachRemote(c.remotes, func(i int, p Remote) error {
		if len(indexes[i]) == 0 {
			return nil
		}
		share := max(limit*len(indexes[i])/len(hits), limit/(2*len(c.remotes)))
		reply, err := showCall.Call(ctx, c.keeper.endpoint, p.Target, &partRequest{ID: p.ID, Indexes: indexes[i], Shape: shape, Limit: share})
		if err == nil {
			shown[i] = reply.Unpack()
		}
		return Lost(ctx, err)
	})
	for _, hit := range hits {
		part, _ := c.at(hit)
		if err != nil || len(shown[part]) == 0 {
			break
		}
		fetched, shown[part] = append(fetched, shown[part][0]), shown[part][1:]
	}
	return fetched, err
}
