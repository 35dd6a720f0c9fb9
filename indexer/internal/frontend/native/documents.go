package native

import (
	"cmp"
	"math"
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

// documentPath names one document. Every route on it takes conditions.
const documentPath = collectionPath + "/documents/{id...}"

func (a *api) documentRoutes() []route {
	return append(a.writeRoutes(), []route{
		{
			name: "feed", role: access.Write, method: http.MethodPost, path: collectionPath + "/documents", serve: a.feed,
			summary: "Put documents, one JSON object with an id on each line. Creates the collection if need be.",
			parameters: []parameter{
				visible,
				{name: "feed", kind: "string", doc: "Names an ordered feed, whose batches apply in order and exactly once."},
				{name: "sequence", kind: "integer", least: 1, most: math.MaxInt64, doc: "The batch's number in its feed."},
				{name: "collection", kind: "string", doc: "For an ordered feed to an alias: refuse the batch with 412 if the alias no longer leads to this collection."},
			},
			request: mediaType("application/x-ndjson"), replies: map[int]any{http.StatusOK: client.FeedReply{}, http.StatusAccepted: client.FeedReply{}},
		},
		{
			name: "get", role: access.Read, method: http.MethodGet, path: documentPath, serve: a.get,
			summary: "Return a document as it was written, with its version as the ETag.", replies: map[int]any{http.StatusOK: mediaType(jsonType), http.StatusNotModified: nil},
		},
		{
			name: "delete", role: access.Write, method: http.MethodDelete, path: documentPath, serve: a.delete,
			summary: "Delete a document.", parameters: []parameter{visible}, replies: ok(client.DeleteReply{}),
		},
	}...)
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
	if expected := c.parameters.Get("collection"); expected != "" && expected != c.collection {
		return refuse(http.StatusPreconditionFailed, "%q leads to the collection %q, and not to %.80q; go on with a new feed", c.PathValue("collection"), c.collection, expected)
	}
	if feed.Body, feed.Size, err = c.body(limit); err != nil {
		return err
	}
	reply, err := a.router.Feed(c.Context(), feed)
	if c.collection != c.PathValue("collection") {
		reply.Collection = c.collection
	}
	switch {
	case err != nil:
		return err
	case reply.Parked:
		return c.reply(http.StatusAccepted, reply)
	}
	return c.reply(http.StatusOK, reply)
}

func (a *api) get(c *call) error {
	condition, err := conditionOf(c.Header)
	if err != nil {
		return err
	}
	var failure error
	id := []byte(c.PathValue("id"))
	err = a.router.GetDocument(c.Context(), c.collection, id, func(source []byte, version uint64) {
		// A document that has no version yet matches only *.
		judged := cmp.Or(version, operation.MaxVersion+1)
		// If-Match is judged first (RFC 9110, section 13.2.2).
		if !(operation.Condition{OneOf: condition.OneOf}).Holds(judged) {
			failure = conditionFailure(id, version)
			return
		}
		c.setEntityTag(version)
		if condition.Holds(judged) {
			c.replyEncoded(source)
		} else {
			failure = c.reply(http.StatusNotModified, nil)
		}
	})
	return cmp.Or(err, failure)
}

func (a *api) delete(c *call) error {
	if c.hasCondition() {
		return a.deleteOnCondition(c)
	}
	reply, err := a.router.Delete(c.Context(), c.collection, []byte(c.PathValue("id")), c.waits())
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, reply)
}

func (a *api) deleteOnCondition(c *call) error {
	condition, err := conditionOf(c.Header)
	if err != nil {
		return err
	}
	op := operation.Operation{Action: operation.Action{Kind: operation.Delete, Condition: condition}, ID: []byte(c.PathValue("id"))}
	item, notVisible, err := a.operateAlone(c, op, nil)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, client.DeleteReply{Deleted: item.Result.Outcome == operation.Deleted, NotVisible: notVisible})
}
