package native

import (
	"bytes"
	"cmp"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

const mergePatchType = "application/merge-patch+json"

func (a *api) writeRoutes() []route {
	written := map[int]any{http.StatusOK: client.WriteReply{}, http.StatusCreated: client.WriteReply{}}
	upsert := parameter{name: "upsert", kind: "boolean", doc: "Start from an empty document if the id has none."}
	return []route{
		{
			name: "put", role: access.Write, method: http.MethodPut, path: documentPath, serve: a.put,
			summary:    "Write one document, which need not hold its id. Creates the collection if need be.",
			parameters: []parameter{visible}, request: mediaType(jsonType), replies: written,
		},
		{
			name: "update", role: access.Write, method: http.MethodPatch, path: documentPath, serve: a.update,
			summary:    "Merge an object into a document, as RFC 7396 says.",
			parameters: []parameter{visible, upsert}, request: mediaType(mergePatchType), replies: written,
		},
		{
			name: "create", role: access.Write, method: http.MethodPost, path: collectionPath + "/create", serve: a.create,
			summary:    "Write a new document. Unless it holds an id, the server makes one.",
			parameters: []parameter{visible}, request: mediaType(jsonType), replies: map[int]any{http.StatusCreated: client.WriteReply{}},
		},
		{
			name: "operations", role: access.Write, method: http.MethodPost, path: collectionPath + "/operations", serve: a.operations,
			summary:    "Index, create, update and delete documents, one operation on each line, with a result for each.",
			parameters: []parameter{visible}, request: mediaType("application/x-ndjson"), replies: ok(client.OperationsReply{}),
		},
	}
}

func (a *api) put(c *call) error {
	return a.writeByID(c, operation.Action{Kind: operation.Index})
}

func (a *api) update(c *call) error {
	// Any other type is read as a merge patch, since curl and others label a body as a form by default.
	if given, _, _ := mime.ParseMediaType(c.Header.Get("Content-Type")); given == "application/json-patch+json" {
		c.w.Header().Set("Accept-Patch", mergePatchType)
		return refuse(http.StatusUnsupportedMediaType, "JSON Patch is not supported; send the members to change as one object, of the type %s", mergePatchType)
	}
	return a.writeByID(c, operation.Action{Kind: operation.Update, Upsert: c.asked("upsert")})
}

func (a *api) create(c *call) error {
	if c.hasCondition() {
		return invalid("this route takes no conditions; put the document under its id instead")
	}
	return a.writeDocument(c, operation.Operation{Action: operation.Action{Kind: operation.Create}})
}

func (a *api) writeByID(c *call, action operation.Action) (err error) {
	if action.Condition, err = conditionOf(c.Header); err != nil {
		return err
	}
	return a.writeDocument(c, operation.Operation{Action: action, ID: []byte(c.PathValue("id"))})
}

// writeDocument applies an operation whose source is the request's body.
func (a *api) writeDocument(c *call, op operation.Operation) error {
	body, release, err := a.readWrite(c, client.MaxDocumentBytes)
	if err != nil {
		return err
	}
	defer release()
	op.Source = bytes.Trim(body, jsonSpace)
	item, notVisible, err := a.operateAlone(c, op, release)
	if err != nil {
		return err
	}
	status := http.StatusOK
	if item.Result.Outcome == operation.Created {
		status = http.StatusCreated
		c.w.Header().Set("Location", documentLocation(c.collection, string(item.ID)))
	}
	c.setEntityTag(item.Result.Version)
	return c.reply(status, client.WriteReply{ID: string(item.ID), Result: writeResults[item.Result.Outcome], Version: item.Result.Version, NotVisible: notVisible})
}

// operateAlone applies one operation, and turns its failure into the request's.
func (a *api) operateAlone(c *call, op operation.Operation, release func()) (item *cluster.Item, notVisible string, err error) {
	item = &cluster.Item{Operation: op}
	notVisible, err = a.router.Operate(c.Context(), cluster.Operations{Collection: c.collection, Items: []*cluster.Item{item}, WaitVisible: c.waits(), Release: release})
	if err == nil {
		err = failureOf(c.collection, item)
	}
	return item, notVisible, err
}

const jsonSpace = " \t\r\n"

// readWrite reads a body of documents as UTF-8, once the row has room for it. The caller must release that room.
func (a *api) readWrite(c *call, limit int64) (body []byte, release func(), err error) {
	reader, size, err := c.body(limit)
	if err != nil {
		return nil, nil, err
	}
	if release, err = a.router.AdmitWrite(c.Context(), size, limit); err != nil {
		return nil, nil, err
	}
	if body, err = io.ReadAll(reader); err != nil {
		release()
		return nil, nil, err
	}
	if len(body) > 0 && body[0] >= utf8.RuneSelf {
		body, _, _ = transform.Bytes(unicode.BOMOverride(transform.Nop), body) // It replaces what it cannot read.
	}
	return body, sync.OnceFunc(release), nil
}

// documentLocation escapes the ids "." and ".." too, which a client would resolve as parts of the path.
func documentLocation(collection, id string) string {
	escaped := url.PathEscape(id)
	if id == "." || id == ".." {
		escaped = strings.Repeat("%2E", len(id))
	}
	return "/v1/collections/" + collection + "/documents/" + escaped
}

var writeResults = map[operation.Outcome]client.WriteResult{
	operation.Created: client.WriteCreated, operation.Updated: client.WriteUpdated, operation.Deleted: client.WriteDeleted,
	operation.Unchanged: client.WriteUnchanged, operation.Missing: client.WriteMissing,
}

// failureOf returns why an operation failed, or nil.
func failureOf(collection string, item *cluster.Item) error {
	switch result := item.Result; {
	case item.Err != nil:
		return item.Err
	case result.Outcome == operation.Pending:
		return refuse(http.StatusFailedDependency, "the operation was not tried, because an earlier one met trouble; send it again")
	case result.Outcome == operation.Missing && item.Kind == operation.Update:
		return refuse(http.StatusNotFound, "collection %q has no document %.100q to update; an upsert would create it", collection, item.ID)
	case result.Outcome == operation.AlreadyExists:
		return refuse(http.StatusConflict, "collection %q has a document %.100q already", collection, item.ID)
	case result.Outcome == operation.ConditionFailed:
		return conditionFailure(item.ID, result.Version)
	case result.Outcome == operation.Contended:
		return refuse(http.StatusConflict, "document %.100q kept being replaced under the update, which did nothing; send it again", item.ID)
	case result.Outcome == operation.Invalid:
		return invalid("%s", cmp.Or(result.Reason, "the updated document would be past a limit on its size or its values"))
	}
	return nil
}

func conditionFailure(id []byte, version uint64) error {
	if version == 0 {
		return refuse(http.StatusPreconditionFailed, "the condition does not hold: there is no document %.100q", id)
	}
	return refuse(http.StatusPreconditionFailed, "the condition does not hold: document %.100q has the version %d; read it again", id, version)
}
