package native

import (
	"math"
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

func (a *api) documentRoutes() []route {
	return []route{
		{
			name: "feed", role: access.Write, method: http.MethodPost, path: collectionPath + "/documents", serve: a.feed,
			summary: "Put documents, one JSON object with an id on each line. Creates the collection if need be.",
			parameters: []parameter{
				visible,
				{name: "feed", kind: "string", doc: "Names an ordered feed, whose batches apply in order and exactly once."},
				{name: "sequence", kind: "integer", least: 1, most: math.MaxInt64, doc: "The batch's number in its feed."},
			},
			request: mediaType("application/x-ndjson"), replies: map[int]any{http.StatusOK: client.FeedReply{}, http.StatusAccepted: client.FeedReply{}},
		},
		{
			name: "get", role: access.Read, method: http.MethodGet, path: collectionPath + "/documents/{id...}", serve: a.get,
			summary: "Return a document as it was fed.", replies: ok(mediaType(jsonType)),
		},
		{
			name: "delete", role: access.Write, method: http.MethodDelete, path: collectionPath + "/documents/{id...}", serve: a.delete,
			summary: "Delete a document.", parameters: []parameter{visible}, replies: ok(client.DeleteReply{}),
		},
	}
}

func (a *api) feed(c *call) (err error) {
	feed := cluster.Feed{Collection: c.collection, Name: c.parameters.Get("feed"), Sequence: uint64(c.integer("sequence", 0)), WaitVisible: c.waits()}
	limit := int64(client.MaxRequestBytes)
	switch ordered := c.parameters.Has("feed"); {
	case ordered != c.parameters.Has("sequence"):
		return invalid("feed and sequence go together: give both or neither")
	case ordered && !feedName.MatchString(feed.Name):
		return invalid("%.140q cannot name a feed: use 1 to 128 letters, digits, dots, hyphens and underscores", feed.Name)
	case ordered:
		limit = client.MaxOrderedBatchBytes
	}
	if feed.Body, feed.Size, err = c.body(limit); err != nil {
		return err
	}
	reply, err := a.router.Feed(c.Context(), feed)
	switch {
	case err != nil:
		return err
	case reply.Parked:
		return c.reply(http.StatusAccepted, reply)
	}
	return c.reply(http.StatusOK, reply)
}

func (a *api) get(c *call) error {
	return a.router.Get(c.Context(), c.collection, []byte(c.PathValue("id")), c.replyEncoded)
}

func (a *api) delete(c *call) error {
	reply, err := a.router.Delete(c.Context(), c.collection, []byte(c.PathValue("id")), c.waits())
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, reply)
}
