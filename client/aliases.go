package client

import (
	"context"
	"net/http"
)

// CollectionList answers GET /v1/collections.
type CollectionList struct {
	Collections []CollectionSummary `json:"collections" doc:"Sorted by name."`
}

// CollectionSummary is one collection of a [CollectionList].
type CollectionSummary struct {
	Name    string          `json:"name"`
	State   CollectionState `json:"state" enum:"Writable,ReadOnly,NoQuery,Stopped"`
	Aliases []string        `json:"aliases,omitempty" doc:"The aliases that stand for it."`
}

// Alias is a name that stands for some collections. Use it wherever a request names a collection, except to declare or delete one.
type Alias struct {
	Name        string   `json:"name"`
	Collections []string `json:"collections" doc:"A search covers all of them."`
	Write       string   `json:"write,omitempty" doc:"The one of several collections that takes writes, and all other requests that need exactly one."`
}

// AliasList answers GET and POST /v1/aliases.
type AliasList struct {
	Aliases []Alias `json:"aliases" doc:"Sorted by name."`
}

// AliasChange is sent to POST /v1/aliases.
type AliasChange struct {
	Set    []Alias  `json:"set,omitempty" doc:"Aliases to create or to replace."`
	Remove []string `json:"remove,omitempty" doc:"The names of aliases to remove. One that does not exist is passed over."`
}

// Collections lists the collections that the caller may read.
func (c *Client) Collections(ctx context.Context) ([]CollectionSummary, error) {
	list, err := call[CollectionList](ctx, c, request{method: http.MethodGet, path: "/v1/collections"})
	return list.Collections, err
}

// Aliases lists the aliases that the caller may read.
func (c *Client) Aliases(ctx context.Context) ([]Alias, error) {
	list, err := call[AliasList](ctx, c, request{method: http.MethodGet, path: "/v1/aliases"})
	return list.Aliases, err
}

// ChangeAliases sets and removes aliases, all in one step or not at all, and returns all that there are then.
// Once it returns, every new request follows them.
func (c *Client) ChangeAliases(ctx context.Context, change AliasChange) ([]Alias, error) {
	list, err := call[AliasList](ctx, c, request{method: http.MethodPost, path: "/v1/aliases", repeatable: true}.withJSON(change))
	return list.Aliases, err
}
