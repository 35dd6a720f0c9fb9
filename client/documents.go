package client

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"
)

// Limits of the feed route. Past one, the line or the request is refused.
const (
	// MaxDocumentBytes bounds one line of a feed.
	MaxDocumentBytes = 16 << 20
	// MaxOrderedBatchBytes bounds a request that names a feed and a sequence
	// number, because such a batch commits as one unit in each column.
	MaxOrderedBatchBytes = 32 << 20
	// MaxRequestBytes bounds any other feed request.
	MaxRequestBytes = 1 << 30
	// MaxFailedLines bounds the failed lines that one reply lists.
	MaxFailedLines = 10_000
)

// FeedReply answers POST /v1/collections/{c}/documents.
type FeedReply struct {
	Accepted int          `json:"accepted" doc:"Documents taken from the batch."`
	Failed   []FailedLine `json:"failed" doc:"Lines that were refused. The other lines went in."`
	Unlisted int          `json:"unlisted,omitempty" doc:"Refused lines beyond the 10,000 that failed lists."`
	// NotVisible is set only with wait=visible.
	NotVisible string `json:"notVisible,omitempty" doc:"Why the documents, which are safe, cannot be found yet."`
	// Collection is set only for a feed to an alias.
	Collection string `json:"collection,omitempty" doc:"The collection that the alias has led to."`
	// Parked is true for status 202.
	Parked bool `json:"parked,omitempty" doc:"The batch waits for an earlier one of its feed and is not acknowledged. Send it again."`
}

// FailedLine is one refused line of a batch.
type FailedLine struct {
	Line  int    `json:"line" doc:"Line number within the request, from 1. Empty lines count."`
	Error string `json:"error"`
}

// DeleteReply answers DELETE /v1/collections/{c}/documents/{id}.
type DeleteReply struct {
	Deleted bool `json:"deleted" doc:"Whether the document existed."`
	// NotVisible is set only with wait=visible.
	NotVisible string `json:"notVisible,omitempty" doc:"Why the document can still be found."`
}

// FeedOptions are the choices of [Client.Feed].
type FeedOptions struct {
	// Feed and Sequence make the batch number Sequence, from 1, of an ordered
	// feed. Such a batch applies exactly once, however often it is sent and to
	// whichever row. A feed's name matches [A-Za-z0-9._-]{1,128}.
	Feed     string
	Sequence uint64
	// WaitVisible delays the reply until all that the collection has committed
	// so far can be found on every row.
	WaitVisible bool
}

// DeleteOptions are the choices of [Client.Delete].
type DeleteOptions struct {
	// WaitVisible delays the reply until no row finds the document.
	WaitVisible bool
}

// Feed sends one batch of UTF-8 JSON Lines, each an object with an id, and
// creates the collection if need be. Lines that are refused are listed in the
// reply, and are no error. A reply that is Parked acknowledges nothing.
func (c *Client) Feed(ctx context.Context, collection string, jsonLines []byte, opts FeedOptions) (FeedReply, error) {
	return call[FeedReply](ctx, c, feedRequest(collection, jsonLines, opts))
}

func feedRequest(collection string, jsonLines []byte, opts FeedOptions) request {
	query := waitFor("visible", opts.WaitVisible)
	if opts.Feed != "" || opts.Sequence != 0 {
		query.Set("feed", opts.Feed)
		query.Set("sequence", strconv.FormatUint(opts.Sequence, 10))
	}
	return request{
		method: http.MethodPost, path: collectionPath(collection) + "/documents", query: query,
		contentType: "application/x-ndjson", body: jsonLines, repeatable: opts.Feed != "",
	}
}

// Get returns a document as it was fed.
func (c *Client) Get(ctx context.Context, collection, id string) (json.RawMessage, error) {
	return call[json.RawMessage](ctx, c, request{method: http.MethodGet, path: documentPath(collection, id)})
}

// Delete removes a document.
func (c *Client) Delete(ctx context.Context, collection, id string, opts DeleteOptions) (DeleteReply, error) {
	return call[DeleteReply](ctx, c, request{
		method: http.MethodDelete, path: documentPath(collection, id), query: waitFor("visible", opts.WaitVisible),
	})
}

func documentPath(collection, id string) string {
	return collectionPath(collection) + "/documents/" + escape(id)
}

// DeleteMatchesReply answers POST /v1/collections/{c}/delete.
type DeleteMatchesReply struct {
	Deleted int64 `json:"deleted"`
	Spared  int64 `json:"spared,omitempty" doc:"Matches that were replaced or deleted meanwhile, and so left alone."`
	// NotVisible is set only with wait=visible.
	NotVisible string `json:"notVisible,omitempty" doc:"Why the documents can still be found."`
}

// DeleteMatches removes the documents that match, among all that were acknowledged before. The selection must have a query.
func (c *Client) DeleteMatches(ctx context.Context, collection string, selection Selection, opts DeleteOptions) (DeleteMatchesReply, error) {
	r := request{method: http.MethodPost, path: collectionPath(collection) + "/delete", query: waitFor("visible", opts.WaitVisible)}
	return call[DeleteMatchesReply](ctx, c, r.withJSON(selection))
}
