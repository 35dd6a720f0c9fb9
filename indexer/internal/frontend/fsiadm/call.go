package fsiadm

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
)

// The exceptions of the specification.
const (
	unknownCollection = "unknown_collection_error"
	invalidArguments  = "invalid_arguments_exception"
	systemException   = "system_exception"
)

func throw(exception string, code errcode.Code, format string, arguments ...any) error {
	err := errcode.Errorf(code, format, arguments...)
	err.Exception = exception
	return err
}

// call is one method at work.
type call struct {
	*Server
	ctx context.Context
	out *json.Encoder
	arguments
}

// arguments has those of all methods, under the specification's names.
type arguments struct {
	Partition  int64      `json:"partition"`
	Collection string     `json:"collection"`
	BatchSize  int64      `json:"batch_size"`
	InternalID string     `json:"internal_id"`
	DocID      documentID `json:"doc_id"`
}

// documentID is MS-FSIADM 2.2.1. Collection is ours, for a list that spans collections.
type documentID struct {
	ID                string     `json:"id"`
	RoutingAttributes []struct{} `json:"routing_attributes"`
	Collection        string     `json:"collection,omitempty"`
}

// UnmarshalJSON also takes a bare id.
func (d *documentID) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, &d.ID) == nil {
		return nil
	}
	type plain documentID
	return json.Unmarshal(data, (*plain)(d))
}

// parse reads a JSON object that has exactly the named arguments. A callback may be among them, and is ignored: the reply takes its place.
func (c *call) parse(request Request, names []string) error {
	given := map[string]json.RawMessage{}
	if len(bytes.TrimSpace(request.Arguments)) > 0 {
		if err := cmp.Or(json.Unmarshal(request.Arguments, &given), json.Unmarshal(request.Arguments, &c.arguments)); err != nil {
			return throw(invalidArguments, errcode.Invalid, "the arguments must be a JSON object with values of the specified types: %.200v", err)
		}
	}
	delete(given, "callback")
	takes := cmp.Or(strings.Join(names, " and "), "no arguments")
	for name := range given {
		if !slices.Contains(names, name) {
			return throw(invalidArguments, errcode.Invalid, "%s takes %s, and not %.40q", request.Method, takes, name)
		}
	}
	for _, name := range names {
		if value, ok := given[name]; !ok || string(value) == "null" {
			return throw(invalidArguments, errcode.Invalid, "%s takes %s, and %s is missing", request.Method, takes, name)
		}
	}
	return nil
}

func (c *call) holdings() []column.Holding {
	holdings, _ := c.row.Holdings()
	return holdings
}

func (c *call) holding(name string) (column.Holding, bool) {
	holdings := c.holdings()
	if i := slices.IndexFunc(holdings, func(h column.Holding) bool { return h.Name == name }); i >= 0 {
		return holdings[i], true
	}
	return column.Holding{}, false
}

// known returns nil if the cluster has the collection, even if this row has nothing of it.
func (c *call) known(name string) error {
	_, err := c.router.Describe(c.ctx, name)
	if errcode.Is(err, errcode.NotFound) {
		return throw(unknownCollection, errcode.NotFound, "there is no collection %.80q", name)
	}
	return err
}

// callback sends one, with the sender's place (MS-FSIADM 3.2.4).
func (c *call) callback(name string, arguments map[string]any) error {
	seat := c.row.Seat()
	arguments["callback"], arguments["column_id"], arguments["row_id"] = name, seat.Column, seat.Row
	return cmp.Or(c.ctx.Err(), c.out.Encode(arguments))
}

func (c *call) finished(batches, documents int64) error {
	return c.callback("report_finished", map[string]any{"num_batches": batches, "num_docs": documents})
}

// intact fails if a collection went away while it was being read.
func intact(h column.Holding) error {
	if h.Closed() {
		return throw(systemException, errcode.Unavailable, "collection %q was deleted or replaced during the call", h.Name)
	}
	return nil
}
