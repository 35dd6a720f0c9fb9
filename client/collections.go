package client

import (
	"context"
	"net/http"
	"net/url"
)

// Collection answers GET and PUT /v1/collections/{c}.
type Collection struct {
	Name string `json:"name,omitempty"`
	// State is left as it is by a PUT that has none.
	State  CollectionState `json:"state,omitempty" enum:"Writable,ReadOnly,NoQuery,Stopped"`
	Fields []Field         `json:"fields" required:"false"`
	// Pending is ignored in a PUT.
	Pending []Field `json:"pending,omitempty" doc:"Definitions that replace or join the fields once the index has been rebuilt. A PUT ignores them."`
	// Locations are left as they are by a PUT in which they are nil. An empty list removes them, with their files' documents.
	Locations []Location `json:"locations,omitzero" required:"false" doc:"Directories whose files are indexed. A PUT without the member leaves them as they are."`
}

// CollectionState says what a collection allows (MS-MCIS 2.2.3.2). What it does not is refused with 409.
type CollectionState string

// The states of a collection.
const (
	// CollectionWritable allows all.
	CollectionWritable CollectionState = "Writable"
	// CollectionReadOnly refuses feeds and deletions.
	CollectionReadOnly CollectionState = "ReadOnly"
	// CollectionNoQuery refuses searches.
	CollectionNoQuery CollectionState = "NoQuery"
	// CollectionStopped refuses feeds, deletions, searches, reads by id and forced merges.
	CollectionStopped CollectionState = "Stopped"
)

// MergeOptions are the choices of [Client.Merge].
type MergeOptions struct {
	// Wait delays the reply until the merge is done.
	Wait bool
	// Column, if set, is the only column to merge.
	Column *int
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
// A field that exists must agree with what is given of it; [Client.ChangeFields] replaces one.
func (c *Client) Declare(ctx context.Context, collection Collection) (Collection, error) {
	return c.declare(ctx, collection, nil)
}

func (c *Client) declare(ctx context.Context, collection Collection, query url.Values) (Collection, error) {
	if collection.Fields == nil {
		collection.Fields = []Field{}
	}
	return call[Collection](ctx, c, request{method: http.MethodPut, path: collectionPath(collection.Name), query: query}.withJSON(collection))
}

// DeleteCollection removes a collection with all its documents.
func (c *Client) DeleteCollection(ctx context.Context, name string) error {
	_, err := c.send(ctx, request{method: http.MethodDelete, path: collectionPath(name)})
	return err
}
