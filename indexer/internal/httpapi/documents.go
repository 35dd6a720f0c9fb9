package httpapi

import (
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
)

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
