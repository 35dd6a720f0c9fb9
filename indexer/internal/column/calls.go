package column

import (
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

// The calls that only a column's master serves.
const (
	Write rpc.Method[WriteRequest, WriteReply] = "write"
	// Declare is for column 0, which decides on collections and their fields.
	Declare rpc.Method[state.Declaration, mapping.Mapping] = "declare"
	// Describe returns a collection's fields.
	Describe rpc.Method[state.Subject, mapping.Mapping] = "describe"
	// Visible returns once every row of the column can find all that was acknowledged before.
	Visible rpc.Method[state.Subject, Visibility] = "visible"
	Get     rpc.Method[GetRequest, Document]      = "get"
	Ask     rpc.Method[state.Order, Receipt]      = "order"
	// Spread gives the backups a moment to apply all that the master has.
	Spread      rpc.Method[rpc.None, rpc.None]        = "spread"
	SetSettings rpc.Method[client.Settings, rpc.None] = "settings"
	Suspend     rpc.Method[bool, rpc.None]            = "suspend"
	SetPlan     rpc.Method[client.Plan, rpc.None]     = "plan"
)

// The calls that any row serves.
const (
	State  rpc.Method[StateRequest, StateReply]               = "state"
	Status rpc.Method[rpc.None, client.RowStatus]             = "status"
	Owns   rpc.Method[replica.OwnsRequest, replica.OwnsReply] = "owns"
)

// WriteRequest carries a store.Batch. Its Expectation must be all the slots for which the column takes writes.
type WriteRequest struct {
	state.Subject
	state.Expectation
	// Schema is the version of column 0's that the documents were checked against.
	Schema mapping.Mapping `json:"schema,omitzero"`
	// Mapping stands in for Schema from cluster version 2 on. A master that lacks that version replies with NeedsMapping.
	Mapping *MappingVersion `json:"mapping,omitempty"`
	// Needs is a cluster version that the column must have reached, if any.
	Needs compat.Version `json:"needs,omitempty"`
	// Actions is set for Operate, and has one for each change of the batch.
	Actions []operation.Action `json:"actions,omitempty"`
	// Feed is empty for a batch that has no order. Such a batch names a Session of its
	// sender's, which has one batch at a time under way, so that it too can be sent again.
	Feed     string `json:"feed,omitempty"`
	Session  string `json:"session,omitempty"`
	Sequence uint64 `json:"sequence,omitempty"`
	rpc.Payload
}

// MappingVersion names a version of a collection's mapping.
type MappingVersion struct {
	Version uint64 `json:"version"`
	Born    uint64 `json:"born"`
}

// WriteReply acknowledges a batch, unless it is parked or redirected.
type WriteReply struct {
	state.Redirect
	// Newer is set, and nothing was done, if the collection was deleted after the request's version.
	Newer  *mapping.Mapping `json:"newer,omitempty"`
	Parked bool             `json:"parked,omitempty"`
	// Replaced counts the changes that met a document.
	Replaced int `json:"replaced,omitempty"`
	// NeedsMapping asks for the same request with its Schema.
	NeedsMapping bool `json:"needsMapping,omitempty"`
	// Results has one for each of the request's Actions. Stopped, if it is set, says why some are still pending.
	Results operation.Results `json:"results,omitempty"`
	Stopped string            `json:"stopped,omitempty"`
}

// Delay says why something is not done yet, and is empty if it is.
type Delay struct {
	Reason string `json:"reason,omitempty"`
}

// Visibility speaks for the slots that its Claim has Answered.
type Visibility struct {
	Delay
	Claim state.Claim `json:"claim"`
}

// GetRequest asks for the latest version of a document.
type GetRequest struct {
	state.Subject
	state.Expectation
	Born uint64 `json:"born,omitempty"`
	ID   []byte `json:"id"`
	// Limit bounds the bytes of the reply.
	Limit int `json:"limit"`
}

// Receipt answers an Order.
type Receipt struct {
	// Declined is true for a reindex while indexing is suspended or a reset is under way.
	Declined bool `json:"declined,omitempty"`
	Delay
}

// SearchRequest is one round of a search.
type SearchRequest struct {
	Question
	state.Expectation
	Collect collect.Request `json:"collect"`
	// Keep has the row keep its matches, in place of returning the best.
	Keep *rowset.Keep `json:"keep,omitempty"`
	// Gather asks for the column's statistics alone. Else Global holds those of all columns, unless this is the only one.
	Gather bool               `json:"gather,omitempty"`
	Global *search.Statistics `json:"global,omitempty"`
	// AllowStale lets a row answer without a lease.
	AllowStale bool `json:"allowStale,omitempty"`
}

// SearchReply is a column's part of a search.
type SearchReply struct {
	state.Redirect
	// Newer is set, and nothing else, if the column has later fields than the request.
	Newer      *mapping.Mapping  `json:"newer,omitempty"`
	Stale      bool              `json:"stale,omitempty"`
	Statistics search.Statistics `json:"statistics"`
	Result     collect.Result    `json:"result"`
	Kept       rowset.Kept       `json:"kept,omitzero"`
}

// FetchRequest asks for the versions that a search has found. Question.For says how much of the question it needs.
type FetchRequest struct {
	Question
	Hits  []collect.Hit `json:"hits"`
	Shape present.Shape `json:"shape,omitzero"`
	// Presenter spares a row in the sender's own process the making of one.
	Presenter *present.Presenter `json:"-"`
	// Limit bounds the bytes of the reply.
	Limit int `json:"limit"`
}

// Document carries one, or nothing if it is not there.
type Document struct {
	state.Redirect
	// Version is 0 until cluster version 2.
	Version uint64 `json:"version,omitempty"`
	rpc.Payload
}

// PurgeRequest asks to delete the matches of a query. Its Expectation is that of a write.
type PurgeRequest struct {
	Question
	state.Expectation
}

// PurgeReply counts what was deleted.
type PurgeReply struct {
	state.Redirect
	// Newer is as in a SearchReply.
	Newer *mapping.Mapping `json:"newer,omitempty"`
	client.DeleteMatchesReply
	// Again says that not all were deleted, and that asking again does the rest or says why not.
	Again bool `json:"again,omitempty"`
}

// StateRequest asks for a collection's CI state. With slots, it counts the documents of those alone.
type StateRequest struct {
	state.Subject
	state.Expectation
}

// StateReply is a collection's CI state on one row.
type StateReply struct {
	state.Redirect
	Master bool                     `json:"master,omitempty"`
	State  client.ContentIndexState `json:"state"`
}
