package client

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"time"
)

// MaxSearchTime bounds the time-out of a search, and of opening a cursor.
const MaxSearchTime = 5 * time.Minute

// ScoreField stands for the score in a sort. The best come first with "-" in front.
const ScoreField = "_score"

// SearchOptions are the choices of [Client.Search].
type SearchOptions struct {
	// Limit is the most hits to return. Zero stands for 10, and a negative
	// number asks for the count alone.
	Limit int
	// Sort names fields to order by, between commas, each with "-" in front for
	// falling order. The default is the best score first.
	Sort string
	// NoCount leaves out the total, which lets the search skip more.
	NoCount bool
	// NoDocuments leaves out the documents of the hits.
	NoDocuments bool
	// Partial accepts an answer without the columns that are out. The reply names them.
	Partial bool
	// Filter is a query that must match too, but adds nothing to the score.
	Filter string
	// MinimumShouldMatch says how many of the query's optional clauses must match, such as "2", "-1" or "75%".
	MinimumShouldMatch string
	// SearchAfter asks for the page after the one whose [SearchReply.Next] it is.
	SearchAfter string
}

// SearchRequest is sent to POST /v1/collections/{c}/search.
type SearchRequest struct {
	Selection
	Shape
	Limit         *int       `json:"limit,omitempty" doc:"How many hits to return. Default 10."`
	Offset        int        `json:"offset,omitempty" doc:"How many of the best hits to pass over. With the limit, at most 10,000; a cursor goes further."`
	Sort          []string   `json:"sort,omitempty" doc:"Fields, each with - in front for falling order. Default: -_score."`
	Facets        []Grouping `json:"facets,omitempty" doc:"Count all matches by these fields."`
	Count         *bool      `json:"count,omitempty" doc:"Count all matches. Default true."`
	Partial       bool       `json:"partial,omitempty" doc:"Answer without the columns that are out, and name them."`
	TimeoutMillis int64      `json:"timeoutMillis,omitempty" doc:"After this long the search fails with 408. Default 30 seconds."`
	SearchAfter   string     `json:"searchAfter,omitempty" doc:"The next of an earlier reply with the same sort: return the hits after that page. It goes with no offset."`
}

// Shape says what a hit shows of its document.
type Shape struct {
	Documents     *bool      `json:"documents,omitempty" doc:"Return the documents. Default true."`
	Fields        []string   `json:"fields,omitempty" doc:"Only these fields and what is nested in them. One with - in front is left out."`
	MaxValueBytes int        `json:"maxValueBytes,omitempty" doc:"A member of the document that is larger, as JSON, is left out and named in deferred."`
	Highlight     *Highlight `json:"highlight,omitempty"`
}

// Highlight asks for the passages in which the query's words stand.
type Highlight struct {
	Fields   []string `json:"fields,omitempty" doc:"Default: all text fields."`
	Snippets int      `json:"snippets,omitempty" doc:"The most for each field. Default 3."`
	Words    int      `json:"words,omitempty" doc:"The length of a snippet. Default 24."`
}

// Grouping divides documents by a field, for a facet or for a cursor's chapters. A document is in the group of each of its values.
type Grouping struct {
	Field      string  `json:"field"`
	Ranges     []Value `json:"ranges,omitempty" doc:"Rising bounds. With n of them there are n+1 groups, each from one bound up to, but without, the next."`
	Limit      int     `json:"limit,omitempty" doc:"For a facet without ranges: how many of the commonest values to return. Default 10."`
	Descending bool    `json:"descending,omitempty" doc:"For chapters: the greatest value first."`
}

// SearchReply answers a search.
type SearchReply struct {
	Total      *int64  `json:"total,omitempty" doc:"The exact number of matches. Absent with count=false."`
	TookMicros int64   `json:"tookMicros" doc:"From before the query is parsed until the hits' ids are known."`
	Hits       []Hit   `json:"hits"`
	Facets     []Facet `json:"facets,omitempty" doc:"In the order of the request."`
	Stale      bool    `json:"stale,omitempty" doc:"A column had no master, so recent writes may be missing."`
	// MissingColumns is set only with partial=true.
	MissingColumns []int `json:"missingColumns,omitempty" doc:"Columns of which no row answered. Their documents are not among the hits, nor in the total."`
	// Next is empty if it is certain that no hit follows.
	Next string `json:"next,omitempty" doc:"Pass it as searchAfter for the next page. Absent if it is certain that no hit follows."`
}

// Hit is one document that matches a query.
type Hit struct {
	ID         string               `json:"id"`
	Score      float32              `json:"score"`
	Document   json.RawMessage      `json:"document,omitempty" doc:"The document as fed, or the chosen fields of it. Absent with documents=false."`
	Deferred   []string             `json:"deferred,omitempty" doc:"The members that maxValueBytes has left out."`
	Highlights map[string][]Snippet `json:"highlights,omitempty" doc:"By field."`
	// Collection is empty if the search named just that one.
	Collection string `json:"collection,omitempty" doc:"The hit's collection. Absent if the search named just that one."`
}

// Snippet is a passage of a document, in pieces that follow each other. It holds no markup.
type Snippet []Piece

// Piece is a part of a [Snippet].
type Piece struct {
	Text  string `json:"text"`
	Match bool   `json:"match,omitempty"`
}

// Facet counts the matches by one field. All counts are exact.
type Facet struct {
	Field   string  `json:"field"`
	Groups  []Group `json:"groups" doc:"The commonest values first, or every range in its order."`
	Others  int     `json:"others,omitempty" doc:"How many further values there are."`
	Missing int64   `json:"missing,omitempty" doc:"Matches that lack the field."`
}

// Group is the documents that have one value, or a value in one range. With neither, it is those that lack the field.
type Group struct {
	Value json.RawMessage `json:"value,omitempty"`
	// Range counts from 0, which is below the first bound.
	Range *int  `json:"range,omitempty" doc:"The number of the range. 0 is below the first bound."`
	From  Value `json:"from,omitempty"`
	To    Value `json:"to,omitempty"`
	Count int64 `json:"count"`
}

// Search runs a query in Lucene's classic syntax. The [Problem] for a bad query holds its position.
// The collection may be several, between commas, and a * in a name stands for any characters.
func (c *Client) Search(ctx context.Context, collection, query string, opts SearchOptions) (SearchReply, error) {
	values := url.Values{"q": {query}}
	if opts.Limit != 0 {
		values.Set("limit", strconv.Itoa(max(opts.Limit, 0)))
	}
	for name, value := range map[string]string{"sort": opts.Sort, "filter": opts.Filter, "minimumShouldMatch": opts.MinimumShouldMatch, "searchAfter": opts.SearchAfter} {
		if value != "" {
			values.Set(name, value)
		}
	}
	if opts.NoCount {
		values.Set("count", "false")
	}
	if opts.NoDocuments {
		values.Set("documents", "false")
	}
	if opts.Partial {
		values.Set("partial", "true")
	}
	return call[SearchReply](ctx, c, request{method: http.MethodGet, path: collectionPath(collection) + "/search", query: values, wanting: incomplete})
}

// Query is [Client.Search] with all that a search can ask for.
func (c *Client) Query(ctx context.Context, collection string, search SearchRequest) (SearchReply, error) {
	r := request{method: http.MethodPost, path: collectionPath(collection) + "/search", repeatable: true, wanting: incomplete}
	return call[SearchReply](ctx, c, r.withJSON(search))
}

// incomplete reports whether a search's reply is stale or partial. It spares most replies a second decoding.
func incomplete(body []byte) bool {
	var reply SearchReply
	suspect := bytes.Contains(body, []byte(`"stale":`)) || bytes.Contains(body, []byte(`"missingColumns":`))
	return suspect && json.Unmarshal(body, &reply) == nil && (reply.Stale || len(reply.MissingColumns) > 0)
}
