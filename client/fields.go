package client

import (
	"context"
	"net/http"
	"net/url"
)

// Field is the definition of one field or sub-field of a collection.
type Field struct {
	Name string `json:"name" doc:"Nested fields are named with dots."`
	Type string `json:"type" enum:"text,keyword,integer,float,boolean,date,path"`
	// Parent makes this a sub-field, such as "title.keyword" of "title".
	Parent string `json:"parent,omitempty" doc:"Makes this a sub-field, which indexes the values of that field in a second way. Its name is the parent's, a dot and one more part."`
	// Analyzer and Language are for text.
	Analyzer string `json:"analyzer,omitempty" doc:"For text: standard, simple, whitespace, keyword, or a language's English name. Default: that of the language, or else standard."`
	Language string `json:"language,omitempty" doc:"For text: a two-letter code, such as sv."`
	// Format is for dates.
	Format string `json:"format,omitempty" doc:"For a date: names such as epoch_millis and patterns such as dd/MM/yyyy, with two bars between them. Default: ISO 8601."`
}

// RebuildStatus answers GET /v1/collections/{c}/rebuild.
type RebuildStatus struct {
	Running  bool     `json:"running" doc:"Fields are pending, or an index of an earlier release is being replaced."`
	Progress int      `json:"progress" doc:"In percent, of the slowest column. It is 100 if nothing is running."`
	Waiting  string   `json:"waiting,omitempty" doc:"Why the rebuild cannot go on."`
	Misfits  []Misfit `json:"misfits,omitempty" doc:"By field. For a pending field, the count is complete only when the rebuild is."`
}

// Misfit counts the stored values that do not fit a field's definition. They are left out of that field only.
type Misfit struct {
	Field  string `json:"field"`
	Values int64  `json:"values"`
	ID     string `json:"id" doc:"A document with such a value."`
	Reason string `json:"reason,omitempty" doc:"What is wrong with its value."`
}

// ChangeFields is like [Client.Declare], but each of the given fields replaces the one of its name, with all its options.
// That starts a rebuild in the background. Searches use the old definitions until [Client.RebuildStatus] no longer says Running.
func (c *Client) ChangeFields(ctx context.Context, collection Collection) (Collection, error) {
	return c.declare(ctx, collection, url.Values{"rebuild": {"true"}})
}

// RebuildStatus returns how far the rebuild of a collection has come, and the stored values that do not fit their fields.
func (c *Client) RebuildStatus(ctx context.Context, collection string) (RebuildStatus, error) {
	return call[RebuildStatus](ctx, c, request{method: http.MethodGet, path: collectionPath(collection) + "/rebuild"})
}
