package client

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
)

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

// MergeOptions are the choices of [Client.Merge].
type MergeOptions struct {
	// Wait delays the reply until the merge is done.
	Wait bool
	// Column, if set, is the only column to merge.
	Column *int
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

// Merge forces a master merge of the collection in every column, or in one.
func (c *Client) Merge(ctx context.Context, collection string, opts MergeOptions) error {
	query := waitFor("done", opts.Wait)
	setNumber(query, "column", opts.Column)
	_, err := c.send(ctx, request{method: http.MethodPost, path: collectionPath(collection) + "/merge", query: query})
	return err
}

// State returns the CI state of the whole collection.
func (c *Client) State(ctx context.Context, collection string) (ContentIndexState, error) {
	return call[ContentIndexState](ctx, c, request{method: http.MethodGet, path: collectionPath(collection) + "/state"})
}

// Collection returns a collection's state and fields.
func (c *Client) Collection(ctx context.Context, name string) (Collection, error) {
	return call[Collection](ctx, c, request{method: http.MethodGet, path: collectionPath(name)})
}

// Declare creates the collection if need be, adds the given fields to it, sets its state and its locations if they are given, and returns all of it.
func (c *Client) Declare(ctx context.Context, collection Collection) (Collection, error) {
	if collection.Fields == nil {
		collection.Fields = []Field{}
	}
	return call[Collection](ctx, c, request{method: http.MethodPut, path: collectionPath(collection.Name)}.withJSON(collection))
}

// DeleteCollection removes a collection with all its documents.
func (c *Client) DeleteCollection(ctx context.Context, name string) error {
	_, err := c.send(ctx, request{method: http.MethodDelete, path: collectionPath(name)})
	return err
}

func collectionPath(name string) string { return "/v1/collections/" + segment(name) }

func documentPath(collection, id string) string {
	return collectionPath(collection) + "/documents/" + segment(id)
}

func waitFor(what string, wanted bool) url.Values {
	if !wanted {
		return url.Values{}
	}
	return url.Values{"wait": {what}}
}
