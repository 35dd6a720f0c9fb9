package native

import (
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

func (a *api) collectionRoutes() []route {
	return []route{
		{
			name: "merge", method: http.MethodPost, path: collectionPath + "/merge", serve: a.merge, summary: "Force a master merge in every column.",
			parameters: []parameter{{name: "wait", kind: "string", only: "done", doc: "Return only when the merges are done."}, columnParameter("Merge only in this column.")},
			replies:    map[int]any{http.StatusOK: client.ContentIndexState{}, http.StatusAccepted: client.ContentIndexState{}},
		},
		{
			name: "state", role: access.Read, method: http.MethodGet, path: collectionPath + "/state", serve: a.state,
			summary:    "Return the CI state of the whole collection.",
			parameters: []parameter{columnParameter("Only this column's part."), rowParameter("As this row of the column has it. Default: its master.")}, replies: ok(client.ContentIndexState{}),
		},
		{
			name: "collection", role: access.Read, method: http.MethodGet, path: collectionPath, serve: a.collection,
			summary: "Return a collection's state, fields and locations.", replies: ok(client.Collection{}),
		},
		{
			name: "declare", method: http.MethodPut, path: collectionPath, serve: a.declare, exactName: true,
			summary: "Create a collection if need be, add fields to it, and set its state and its locations.", request: client.Collection{}, replies: ok(client.Collection{}),
			parameters: []parameter{{name: "rebuild", kind: "boolean", doc: "Replace the definitions of the given fields, and rebuild the index in the background. Default false."}},
		},
		{
			name: "rebuild", role: access.Read, method: http.MethodGet, path: collectionPath + "/rebuild", serve: a.rebuildStatus,
			summary: "Return the progress of a collection's rebuild, and the stored values that do not fit their fields.", replies: ok(client.RebuildStatus{}),
		},
		{name: "drop", method: http.MethodDelete, path: collectionPath, serve: a.drop, exactName: true, summary: "Delete a collection with all its documents.", replies: noContent},
	}
}

func (a *api) merge(c *call) error {
	if err := a.router.Merge(c.Context(), c.collection, int(c.integer("column", -1)), c.waits()); err != nil {
		return err
	}
	if !c.waits() {
		c.status = http.StatusAccepted
	}
	return a.state(c)
}

func (a *api) state(c *call) error {
	var (
		state client.ContentIndexState
		err   error
	)
	switch number, row := int(c.integer("column", -1)), int(c.integer("row", -1)); {
	case number >= 0:
		state, err = a.router.RowState(c.Context(), c.collection, number, row)
	case row >= 0:
		err = invalid("row needs a column")
	default:
		state, err = a.router.State(c.Context(), c.collection)
	}
	if err != nil {
		return err
	}
	return c.reply(c.status, state)
}

func (a *api) collection(c *call) error {
	fields, err := a.router.Describe(c.Context(), c.collection)
	if err != nil {
		return err
	}
	return c.replyFields(fields)
}

func (a *api) declare(c *call) error {
	declared, err := decode[client.Collection](a, c)
	if err != nil {
		return err
	}
	if declared.Name != "" && declared.Name != c.collection {
		return invalid("the body names the collection %.80q, and the URL %q", declared.Name, c.collection)
	}
	fields, err := parseFields(declared.Fields)
	if err != nil {
		return err
	}
	var wanted *mapping.State
	switch declared.State {
	case "":
	case client.CollectionWritable:
		wanted = new(mapping.Writable)
	default:
		wanted = new(mapping.State(declared.State))
	}
	declaration := state.Declaration{Subject: state.Subject{Collection: c.collection}, Fields: fields, State: wanted}
	if c.asked("rebuild") {
		declaration.Fields, declaration.Changes = nil, fields
	}
	if declared.Locations != nil {
		if err := a.Files.Locate(&declaration, declared.Locations); err != nil {
			return err
		}
	}
	decided, err := a.router.Declare(c.Context(), declaration)
	if err != nil {
		return err
	}
	return c.replyFields(decided)
}

func (a *api) drop(c *call) error {
	deletion := state.Declaration{Subject: state.Subject{Collection: c.collection}, State: new(mapping.Deleted)}
	if _, err := a.router.Declare(c.Context(), deletion); err != nil {
		return err
	}
	return c.reply(http.StatusNoContent, nil)
}

func (c *call) replyFields(fields mapping.Mapping) error {
	reply := client.Collection{Name: c.collection, State: column.StateName(fields.State), Fields: describeFields(fields.Fields), Pending: describeFields(fields.Next)}
	for _, location := range fields.Locations {
		reply.Locations = append(reply.Locations, client.Location(location))
	}
	return c.reply(http.StatusOK, reply)
}
