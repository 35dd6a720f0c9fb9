package client

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
)

// Limits of one request of operations. Past one, the request is refused and does nothing.
const (
	MaxOperations      = 10_000
	MaxOperationsBytes = 32 << 20
)

// Action is what an [Operation] does.
type Action string

// The actions.
const (
	// ActionIndex writes a whole document.
	ActionIndex Action = "index"
	// ActionCreate writes a whole document, unless the id has one.
	ActionCreate Action = "create"
	// ActionUpdate merges an object into a document, as [Client.Update] does.
	ActionUpdate Action = "update"
	// ActionDelete removes a document.
	ActionDelete Action = "delete"
)

// Operation is one line of POST /v1/collections/{c}/operations.
type Operation struct {
	Action Action `json:"action"`
	// ID may be empty for ActionIndex and ActionCreate. The document's own id is then used, or else the server makes one.
	ID string `json:"id,omitempty"`
	// Document is a JSON object. A deletion has none.
	Document json.RawMessage `json:"document,omitempty"`
	// IfVersion, unless it is nil, applies the operation only to the document with this version.
	IfVersion *uint64 `json:"ifVersion,omitempty"`
	// Upsert lets an update start from an empty document if the id has none.
	Upsert bool `json:"upsert,omitempty"`
}

// OperationsReply answers POST /v1/collections/{c}/operations.
type OperationsReply struct {
	Results []OperationResult `json:"results" doc:"One for each operation, in their order."`
	Failed  int               `json:"failed" doc:"How many of the results have an error."`
	// NotVisible is set only with wait=visible.
	NotVisible string `json:"notVisible,omitempty" doc:"Why the changes, which are safe, cannot be found yet."`
}

// OperationResult is the answer to one [Operation].
type OperationResult struct {
	Line    int         `json:"line" doc:"Line number within the request, from 1. Empty lines count."`
	ID      string      `json:"id,omitempty"`
	Status  int         `json:"status" doc:"The status of a request for this operation alone, or 424 if it was not tried because an earlier one met trouble."`
	Result  WriteResult `json:"result,omitempty" enum:"created,updated,unchanged,deleted,missing"`
	Version uint64      `json:"version,omitempty" doc:"The version that the id's document has after the operation, also if that failed."`
	Error   string      `json:"error,omitempty"`
}

// Err returns nil if the operation succeeded, and else a [*Problem].
func (r OperationResult) Err() error {
	if r.Error == "" {
		return nil
	}
	return &Problem{Title: http.StatusText(r.Status), Status: r.Status, Detail: r.Error}
}

// ApplyOptions are the choices of [Client.Apply].
type ApplyOptions struct {
	// WaitVisible delays the reply until every row finds the changes.
	WaitVisible bool
}

// Apply sends operations in one request. Those on one id apply in order. One that fails has
// an error in its result, and the others go on. White space between a document's values is dropped.
func (c *Client) Apply(ctx context.Context, collection string, operations []Operation, opts ApplyOptions) (OperationsReply, error) {
	var lines bytes.Buffer
	encoder := json.NewEncoder(&lines)
	encoder.SetEscapeHTML(false)
	for i, operation := range operations {
		if err := encoder.Encode(operation); err != nil {
			return OperationsReply{}, &Problem{Title: "Bad Request", Status: http.StatusBadRequest, Detail: fmt.Sprintf("the document of operation %d is not JSON: %v", i+1, err)}
		}
	}
	return c.ApplyLines(ctx, collection, lines.Bytes(), opts)
}

// ApplyLines is like [Client.Apply] for operations that are JSON Lines already.
func (c *Client) ApplyLines(ctx context.Context, collection string, jsonLines []byte, opts ApplyOptions) (OperationsReply, error) {
	return call[OperationsReply](ctx, c, request{
		method: http.MethodPost, path: collectionPath(collection) + "/operations", query: waitFor("visible", opts.WaitVisible),
		contentType: "application/x-ndjson", body: jsonLines,
	})
}
