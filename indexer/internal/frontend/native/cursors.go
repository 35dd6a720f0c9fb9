package native

import (
	"math"
	"net/http"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
	"github.com/colonnade-search/colonnade/indexer/internal/translate"
)

func (a *api) cursorRoutes() []route {
	const cursor = collectionPath + "/cursors/{cursor}"
	bookmark := func(name, doc string) parameter {
		return parameter{name: name, kind: "integer", most: math.MaxUint32, doc: doc}
	}
	routes := []route{
		{
			name: "open-cursor", method: http.MethodPost, path: collectionPath + "/cursors", serve: a.openCursor,
			summary: "Run a query, and keep its results as they are now.", request: client.CursorRequest{}, replies: ok(client.CursorStatus{}),
		},
		{
			name: "cursor", method: http.MethodGet, path: cursor, serve: func(c *call) error { return a.useCursor(c, rowset.Use{}) },
			summary: "Return a cursor's status, and keep it from expiring.", replies: ok(client.CursorStatus{}),
		},
		{
			name: "close-cursor", method: http.MethodDelete, path: cursor, serve: func(c *call) error { return a.useCursor(c, rowset.Use{Close: true}) },
			summary: "Free a cursor.", replies: noContent,
		},
		{name: "rows", method: http.MethodPost, path: cursor + "/rows", serve: a.rows, summary: "Read rows of a cursor.", request: client.RowsRequest{}, replies: ok(client.RowsReply{})},
		{
			name: "restart", method: http.MethodPost, path: cursor + "/restart", summary: "Make a chapter's next read begin anew.",
			serve:      func(c *call) error { return a.useCursor(c, rowset.Use{Restart: new(c.bookmark("chapter"))}) },
			parameters: []parameter{bookmark("chapter", "Default: 0, the outermost.")}, replies: noContent,
		},
		{
			name: "position", method: http.MethodGet, path: cursor + "/position", summary: "Return the place of a row in its chapter.",
			serve:      func(c *call) error { return a.useCursor(c, rowset.Use{Position: new(c.bookmark("bookmark"))}) },
			parameters: []parameter{bookmark("bookmark", "The row.")}, replies: ok(client.Position{}),
		},
		{
			name: "compare", method: http.MethodGet, path: cursor + "/compare", summary: "Say which of two rows comes first.",
			serve: func(c *call) error {
				return a.useCursor(c, rowset.Use{Compare: &[2]client.Bookmark{c.bookmark("first"), c.bookmark("second")}})
			},
			parameters: []parameter{bookmark("first", "A row."), bookmark("second", "Another.")}, replies: ok(client.Comparison{}),
		},
		{name: "find", method: http.MethodPost, path: cursor + "/find", serve: a.find, summary: "Return where documents stand.", request: client.FindRequest{}, replies: ok(client.FindReply{})},
		{
			name: "value", method: http.MethodGet, path: cursor + "/value", serve: a.value, summary: "Return a piece of one field of a hit.",
			parameters: []parameter{
				bookmark("bookmark", "The hit."),
				{name: "field", kind: "string", doc: "Its dotted name."},
				{name: "offset", kind: "integer", most: math.MaxInt32, doc: "The bytes to pass over."},
				{name: "length", kind: "integer", most: rowset.MaxPieceBytes, doc: "The most bytes to return. Default: as many as may be."},
			},
			replies: ok(client.ValuePiece{}),
		},
	}
	for i := range routes {
		// A cursor stays under the name by which it was opened.
		routes[i].role, routes[i].exactName = access.Read, strings.HasPrefix(routes[i].path, cursor)
	}
	return routes
}

func (c *call) bookmark(name string) client.Bookmark { return client.Bookmark(c.integer(name, 0)) }

func (a *api) openCursor(c *call) error {
	request, err := decode[client.CursorRequest](a, c)
	if err != nil {
		return err
	}
	selection, err := parseSelection(request.Selection)
	if err != nil {
		return err
	}
	status, err := a.router.OpenCursor(c.Context(), c.collection, cluster.CursorRequest{
		Alias: c.PathValue("collection"), Selection: selection, Sort: translate.Sort(request.Sort), Chapters: translate.Groupings(request.Chapters),
		Limit: request.Limit, KeepAliveSeconds: request.KeepAliveSeconds, TimeoutMillis: request.TimeoutMillis,
	})
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, status)
}

func (a *api) useCursor(c *call, use rowset.Use) error {
	use.Collection, use.ID = c.collection, c.PathValue("cursor")
	return a.router.UseCursor(c.Context(), use, func(reply []byte) {
		if len(reply) == 0 {
			_ = c.reply(http.StatusNoContent, nil) // It cannot fail.
			return
		}
		c.replyEncoded(reply)
	})
}

func (a *api) rows(c *call) error {
	request, err := decode[client.RowsRequest](a, c)
	if err != nil {
		return err
	}
	return a.useCursor(c, rowset.Use{Rows: &request})
}

func (a *api) find(c *call) error {
	request, err := decode[client.FindRequest](a, c)
	if err != nil {
		return err
	}
	return a.useCursor(c, rowset.Use{Find: &request})
}

func (a *api) value(c *call) error {
	return a.useCursor(c, rowset.Use{Value: &rowset.Piece{
		Bookmark: c.bookmark("bookmark"), Field: c.parameters.Get("field"), Offset: int(c.integer("offset", 0)), Length: int(c.integer("length", rowset.MaxPieceBytes)),
	}})
}
