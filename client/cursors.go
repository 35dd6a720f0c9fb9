package client

import (
	"context"
	"iter"
	"net/http"
	"net/url"
	"strconv"
)

// MaxCursorRows bounds the rows of one [RowsRequest], and the ids of one [Cursor.Find].
const MaxCursorRows = 10_000

// CursorRequest is sent to POST /v1/collections/{c}/cursors.
type CursorRequest struct {
	Selection
	Sort             []string   `json:"sort,omitempty" doc:"As in a search. With chapters, it is the order within each."`
	Chapters         []Grouping `json:"chapters,omitempty" doc:"The levels of grouping, outermost first."`
	Limit            int        `json:"limit,omitempty" doc:"Keep only so many hits, from the start. Default: all."`
	KeepAliveSeconds int        `json:"keepAliveSeconds,omitempty" doc:"Unused for this long, the cursor expires. Default 300."`
	TimeoutMillis    int64      `json:"timeoutMillis,omitempty" doc:"After this long the opening fails with 408. Default 30 seconds."`
}

// CursorStatus describes an open cursor. The ratio finished is Ordered over Hits.
type CursorStatus struct {
	ID       string  `json:"id"`
	Total    int64   `json:"total" doc:"The documents that match, whatever the limit."`
	Hits     int     `json:"hits" doc:"The hits that the cursor holds. A document counts in each of its chapters."`
	Ordered  int     `json:"ordered" doc:"The hits that are in their place so far. A read of a later one waits."`
	MaxScore float32 `json:"maxScore"`
	Stale    bool    `json:"stale,omitempty" doc:"A column had no master, so recent writes may be missing."`
}

// Bookmark names a row of a cursor. Bookmarks count from 1, are below 2^31, and are unique over all chapters.
// That of a group also names the chapter of its rows. The chapter 0 is the outermost list.
type Bookmark uint32

// Seek says where a read of rows starts.
type Seek string

// The ways to seek.
const (
	// SeekNext goes on where the chapter's last read ended. At first, and after a restart,
	// that is its start, or for a backward read its end.
	SeekNext     Seek = "next"
	SeekFirst    Seek = "first"
	SeekLast     Seek = "last"
	SeekBookmark Seek = "bookmark"
	SeekRatio    Seek = "ratio"
	// SeekEach returns the row of each of the Bookmarks, from any chapter, and moves nothing.
	SeekEach Seek = "each"
)

// RowsRequest is sent to POST /v1/collections/{c}/cursors/{cursor}/rows.
type RowsRequest struct {
	Shape
	Chapter     Bookmark   `json:"chapter,omitempty"`
	Seek        Seek       `json:"seek,omitempty" enum:"next,first,last,bookmark,ratio,each" doc:"Default: next."`
	Bookmark    Bookmark   `json:"bookmark,omitempty"`
	Bookmarks   []Bookmark `json:"bookmarks,omitempty"`
	Numerator   uint32     `json:"numerator,omitempty"`
	Denominator uint32     `json:"denominator,omitempty"`
	Skip        int        `json:"skip,omitempty" doc:"Rows to pass over first, in the direction of reading. It may be negative."`
	Backward    bool       `json:"backward,omitempty"`
	Limit       int        `json:"limit,omitempty" doc:"The most rows. Default 100. Fewer come if their documents are large."`
}

// RowsReply holds rows in the order of reading.
type RowsReply struct {
	Rows []CursorRow `json:"rows"`
	End  bool        `json:"end" doc:"No row of the chapter follows in this direction, or the start lay outside it."`
}

// CursorRow is a hit or, above the innermost level of chapters, a group.
type CursorRow struct {
	Bookmark Bookmark `json:"bookmark"`
	// Hit is nil for a group.
	*Hit
	Group *Group `json:"group,omitempty"`
	Rows  int    `json:"rows,omitempty" doc:"For a group: the rows of its chapter."`
}

// Position is the place of a row in its chapter.
type Position struct {
	Chapter  Bookmark `json:"chapter"`
	Position int      `json:"position" doc:"From 1."`
	Rows     int      `json:"rows" doc:"Of the chapter."`
}

// Comparison orders two bookmarks.
type Comparison struct {
	Order      int  `json:"order" doc:"-1 if the first comes before the second, 0 if they are the same, and else 1."`
	Comparable bool `json:"comparable" doc:"False for rows of different levels."`
}

// FindRequest is sent to POST /v1/collections/{c}/cursors/{cursor}/find.
type FindRequest struct {
	IDs []string `json:"ids"`
}

// FindReply lists where documents stand, in the order of the cursor.
type FindReply struct {
	Places []Place `json:"places"`
}

// Place is one occurrence of a document in a cursor.
type Place struct {
	ID        string   `json:"id"`
	Bookmark  Bookmark `json:"bookmark"`
	Positions []int    `json:"positions" doc:"The position at each level, outermost first, from 1."`
}

// ValuePiece is a part of one field of a hit: of a string's UTF-8, or of the JSON of any other value.
type ValuePiece struct {
	Exists bool   `json:"exists"`
	JSON   bool   `json:"json,omitempty" doc:"The value is not a string."`
	Size   int    `json:"size" doc:"Of the whole value, in bytes."`
	Data   []byte `json:"data"`
	More   bool   `json:"more"`
}

// Cursor is a stable view of a query's results. Once it has expired, or a row that
// held a part of it has stopped, its methods return a [*Problem] with the status 410.
type Cursor struct {
	// CursorStatus is as it was at the opening.
	CursorStatus
	client *Client
	path   string
}

// OpenCursor runs a query, and keeps its results until [Cursor.Close] or until they expire.
func (c *Client) OpenCursor(ctx context.Context, collection string, open CursorRequest) (*Cursor, error) {
	// A cursor that is opened twice only waits for its expiry.
	r := request{method: http.MethodPost, path: collectionPath(collection) + "/cursors", repeatable: true}
	status, err := call[CursorStatus](ctx, c, r.withJSON(open))
	if err != nil {
		return nil, err
	}
	cursor := c.Cursor(collection, status.ID)
	cursor.CursorStatus = status
	return cursor, nil
}

// Cursor returns one that is open already. Of its status, only the id is set.
func (c *Client) Cursor(collection, id string) *Cursor {
	return &Cursor{CursorStatus: CursorStatus{ID: id}, client: c, path: collectionPath(collection) + "/cursors/" + escape(id)}
}

// Status also keeps the cursor from expiring, as every use does.
func (c *Cursor) Status(ctx context.Context) (CursorStatus, error) {
	return call[CursorStatus](ctx, c.client, request{method: http.MethodGet, path: c.path})
}

// Close frees the cursor.
func (c *Cursor) Close(ctx context.Context) error {
	_, err := c.client.send(ctx, request{method: http.MethodDelete, path: c.path, repeatable: true})
	return err
}

// Rows reads rows. Any read but one with [SeekNext] is safe to repeat.
func (c *Cursor) Rows(ctx context.Context, read RowsRequest) (RowsReply, error) {
	r := request{method: http.MethodPost, path: c.path + "/rows", repeatable: read.Seek != "" && read.Seek != SeekNext}
	return call[RowsReply](ctx, c.client, r.withJSON(read))
}

// All yields every row of a chapter, or an error and then no more.
func (c *Cursor) All(ctx context.Context, chapter Bookmark, shape Shape) iter.Seq2[CursorRow, error] {
	return func(yield func(CursorRow, error) bool) {
		const page = 2000
		for read := (RowsRequest{Shape: shape, Chapter: chapter, Seek: SeekFirst, Limit: page}); ; {
			reply, err := c.Rows(ctx, read)
			if err != nil {
				yield(CursorRow{}, err)
				return
			}
			for _, row := range reply.Rows {
				if !yield(row, nil) {
					return
				}
			}
			if read.Skip += len(reply.Rows); reply.End {
				return
			}
		}
	}
}

// Restart makes the chapter's next read with [SeekNext] begin anew.
func (c *Cursor) Restart(ctx context.Context, chapter Bookmark) error {
	_, err := c.client.send(ctx, request{method: http.MethodPost, path: c.path + "/restart", query: url.Values{"chapter": {chapter.text()}}, repeatable: true})
	return err
}

// Position returns the place of a row.
func (c *Cursor) Position(ctx context.Context, row Bookmark) (Position, error) {
	return call[Position](ctx, c.client, request{method: http.MethodGet, path: c.path + "/position", query: url.Values{"bookmark": {row.text()}}})
}

// Compare orders two rows.
func (c *Cursor) Compare(ctx context.Context, first, second Bookmark) (Comparison, error) {
	query := url.Values{"first": {first.text()}, "second": {second.text()}}
	return call[Comparison](ctx, c.client, request{method: http.MethodGet, path: c.path + "/compare", query: query})
}

// Find returns where documents stand. One that the cursor does not hold has no place.
func (c *Cursor) Find(ctx context.Context, ids ...string) ([]Place, error) {
	reply, err := call[FindReply](ctx, c.client, request{method: http.MethodPost, path: c.path + "/find", repeatable: true}.withJSON(FindRequest{IDs: ids}))
	return reply.Places, err
}

// Value returns up to length bytes of a hit's field, from an offset on. The length is at most 1 MiB.
func (c *Cursor) Value(ctx context.Context, row Bookmark, field string, offset, length int) (ValuePiece, error) {
	query := url.Values{"bookmark": {row.text()}, "field": {field}, "offset": {strconv.Itoa(offset)}, "length": {strconv.Itoa(length)}}
	return call[ValuePiece](ctx, c.client, request{method: http.MethodGet, path: c.path + "/value", query: query})
}

func (b Bookmark) text() string { return strconv.FormatUint(uint64(b), 10) }
