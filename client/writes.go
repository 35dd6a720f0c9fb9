package client

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"strings"
)

// Document is a stored document with its version.
type Document struct {
	ID string `json:"id"`
	// Version names this state of the document, and is never given to another with the same id.
	// It is 0 while the cluster still has a member of the first release.
	Version uint64          `json:"version"`
	Source  json.RawMessage `json:"document"`
}

// WriteResult is what a write did.
type WriteResult string

// The results of a write that succeeds.
const (
	WriteCreated WriteResult = "created"
	WriteUpdated WriteResult = "updated"
	WriteDeleted WriteResult = "deleted"
	// WriteUnchanged is an update that would have changed nothing. The document keeps its version.
	WriteUnchanged WriteResult = "unchanged"
	// WriteMissing is a deletion that met no document.
	WriteMissing WriteResult = "missing"
)

// WriteReply answers a write of one document.
type WriteReply struct {
	ID      string      `json:"id"`
	Result  WriteResult `json:"result" enum:"created,updated,unchanged"`
	Version uint64      `json:"version" doc:"The document's version, which the ETag holds too."`
	// NotVisible is set only with wait=visible.
	NotVisible string `json:"notVisible,omitempty" doc:"Why the document, which is safe, cannot be found yet."`
}

// PutOptions are the choices of [Client.Put].
type PutOptions struct {
	// IfVersion, unless it is nil, writes only over the document with this version.
	IfVersion *uint64
	// IfAbsent writes only if the id has no document.
	IfAbsent bool
	// WaitVisible delays the reply until every row finds the document.
	WaitVisible bool
}

// CreateOptions are the choices of [Client.Create].
type CreateOptions struct {
	// WaitVisible delays the reply until every row finds the document.
	WaitVisible bool
}

// UpdateOptions are the choices of [Client.Update].
type UpdateOptions struct {
	// IfVersion, unless it is nil, updates only the document with this version.
	IfVersion *uint64
	// Upsert starts from an empty document if the id has none.
	Upsert bool
	// WaitVisible delays the reply until every row finds the document.
	WaitVisible bool
}

// ConditionFailed reports whether a write did nothing because its condition did not hold.
func ConditionFailed(err error) bool { return hasStatus(err, http.StatusPreconditionFailed) }

// OutcomeUnknown reports whether a write that failed with err may have been applied, or may still be.
//
// The client never sends Put, Create, Update, DeleteVersion or Apply a second time, since a repeat could apply twice, or fail on
// the first attempt's own success. The caller may repeat a write that has IfVersion: at most one of the attempts applies.
func OutcomeUnknown(err error) bool {
	if problem, answered := errors.AsType[*Problem](err); answered {
		return problem.Status/100 != 4 && problem.Status != http.StatusInsufficientStorage
	}
	return err != nil
}

// GetDocument is like [Client.Get], and also returns the version.
func (c *Client) GetDocument(ctx context.Context, collection, id string) (Document, error) {
	var header http.Header
	source, err := call[json.RawMessage](ctx, c, request{method: http.MethodGet, path: documentPath(collection, id), replyHeader: &header})
	if err != nil {
		return Document{}, err
	}
	// A proxy that compresses the reply marks the tag as weak. Without a tag the version is 0, which no condition matches.
	version, _ := strconv.ParseUint(strings.Trim(strings.TrimPrefix(header.Get("ETag"), "W/"), `"`), 10, 64)
	return Document{ID: id, Version: version, Source: source}, nil
}

// Put writes one JSON object under an id, and creates the collection if need be. The object need not hold the id.
func (c *Client) Put(ctx context.Context, collection, id string, document []byte, opts PutOptions) (WriteReply, error) {
	header := ifMatch(opts.IfVersion)
	if opts.IfAbsent {
		header.Set("If-None-Match", "*")
	}
	return call[WriteReply](ctx, c, request{
		method: http.MethodPut, path: documentPath(collection, id), query: waitFor("visible", opts.WaitVisible),
		header: header, contentType: "application/json", body: document,
	})
}

// Create writes a new document. Unless that holds an id, the server makes one. It fails with status 409 if the id has a document.
func (c *Client) Create(ctx context.Context, collection string, document []byte, opts CreateOptions) (WriteReply, error) {
	return call[WriteReply](ctx, c, request{
		method: http.MethodPost, path: collectionPath(collection) + "/create", query: waitFor("visible", opts.WaitVisible),
		contentType: "application/json", body: document,
	})
}

// Update merges a JSON object into a document, as RFC 7396 says: objects merge, null removes a member, and any other value replaces.
func (c *Client) Update(ctx context.Context, collection, id string, patch []byte, opts UpdateOptions) (WriteReply, error) {
	query := waitFor("visible", opts.WaitVisible)
	if opts.Upsert {
		query.Set("upsert", "true")
	}
	return call[WriteReply](ctx, c, request{
		method: http.MethodPatch, path: documentPath(collection, id), query: query,
		header: ifMatch(opts.IfVersion), contentType: "application/merge-patch+json", body: patch,
	})
}

// DeleteVersion removes a document only if it has the version.
func (c *Client) DeleteVersion(ctx context.Context, collection, id string, version uint64, opts DeleteOptions) (DeleteReply, error) {
	return call[DeleteReply](ctx, c, request{
		method: http.MethodDelete, path: documentPath(collection, id), query: waitFor("visible", opts.WaitVisible), header: ifMatch(&version),
	})
}

func ifMatch(version *uint64) http.Header {
	if version == nil {
		return http.Header{}
	}
	return http.Header{"If-Match": {`"` + strconv.FormatUint(*version, 10) + `"`}}
}
