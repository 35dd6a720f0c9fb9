package client

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
)

// The interfaces of MS-FSIADM.
const (
	IndexerAdmin = "indexer_admin"
	IndexerInfo  = "indexer_info"
)

// interfaceVersions is MS-FSIADM 3.2.3.
var interfaceVersions = map[string]string{IndexerAdmin: "5.16", IndexerInfo: "5.15"}

// Call is a call of a method of MS-FSIADM. All names are the specification's.
type Call struct {
	// Interface is [IndexerAdmin] or [IndexerInfo].
	Interface, Method string
	// Column and Row name the indexer to ask. Nil stands for that of the indexer
	// that takes the request, so such a call never goes on to a fallback URL.
	Column, Row *int
	Arguments   map[string]any
}

// Callback is one call of indexer_info_callback (MS-FSIADM 3.2.4).
type Callback struct {
	// Name is report_contents, report_collection_contents, report_finished,
	// report_unindexed_document or report_duplicate_document.
	Name string
	// Column and Row name the sender.
	Column, Row int

	// Collection is set by report_collection_contents. It and report_contents set IDs and BatchNumber.
	Collection  string
	IDs         []DocumentID
	BatchNumber int64

	// Batches and Documents are the counts of report_finished.
	Batches, Documents int64

	// CombinedID is COLLECTION/ID, and Message names the indexes, in a finding of self_check.
	CombinedID, Message string
	// Waiting marks an unindexed document that only waits for its turn, and so is no damage.
	Waiting bool
}

// DocumentID names a document in a [Callback].
type DocumentID struct {
	Collection string `json:"collection"`
	ID         string `json:"id"`
}

func (m Call) request() (request, error) {
	r := request{
		method: http.MethodPost, path: "/fsiadm/" + escape(m.Interface) + "/" + escape(m.Method), query: url.Values{},
		contentType: "application/json", body: []byte("{}"), version: interfaceVersions[m.Interface], pinned: m.Column == nil || m.Row == nil,
	}
	setNumber(r.query, "column", m.Column)
	setNumber(r.query, "row", m.Row)
	if m.Arguments != nil {
		var err error
		if r.body, err = json.Marshal(m.Arguments); err != nil {
			return r, fmt.Errorf("the arguments of %s: %w", m.Method, err)
		}
	}
	return r, nil
}

// Call runs a method that has no callbacks, and returns its result: null for a
// void one. An exception of the specification is a [*Problem] that names it.
func (c *Client) Call(ctx context.Context, m Call) (json.RawMessage, error) {
	r, err := m.request()
	if err != nil {
		return nil, err
	}
	r.repeatable = m.Interface == IndexerInfo
	reply, err := call[struct{ Result json.RawMessage }](ctx, c, r)
	if err == nil && reply.Result == nil {
		err = fmt.Errorf("the reply to %s has no result", m.Method)
	}
	return reply.Result, err
}

// Callbacks runs a method that has callbacks, and passes on each as it comes,
// report_finished last. An error from receive ends the call and is returned.
// All callbacks come from one row: a stream that breaks is an error, and is not resumed.
func (c *Client) Callbacks(ctx context.Context, m Call, receive func(Callback) error) error {
	r, err := m.request()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	pipe := c.open(ctx, r)
	defer func() { _ = pipe.Close() }()
	body := bufio.NewReader(pipe)
	if _, err := body.Peek(1); err != nil && err != io.EOF { // A wrapped EOF is a request that failed.
		return err
	}
	lines := bufio.NewScanner(body)
	lines.Buffer(nil, maxLineBytes)
	for lines.Scan() {
		callback, err := parseCallback(lines.Bytes())
		if _, cut := errors.AsType[*json.SyntaxError](err); cut {
			// A line that broke off may be followed by the cause.
			if lines.Scan() {
				_, next := parseCallback(lines.Bytes())
				return cmp.Or(next, err)
			}
			break
		} else if err != nil {
			return err
		}
		if err := receive(callback); err != nil || callback.Name == "report_finished" {
			return err
		}
	}
	return fmt.Errorf("the callbacks of %s ended before report_finished: %w", m.Method, cmp.Or(lines.Err(), io.ErrUnexpectedEOF))
}

func parseCallback(line []byte) (Callback, error) {
	var wire struct {
		Callback, Collection, Message, Exception, What string

		Column int `json:"column_id"`
		Row    int `json:"row_id"`
		Set    struct {
			IDs []DocumentID `json:"doc_ids"`
		}
		BatchNumber int64  `json:"batch_num"`
		Batches     int64  `json:"num_batches"`
		Documents   int64  `json:"num_docs"`
		CombinedID  string `json:"combined_id"`
		Waiting     bool
	}
	switch err := json.Unmarshal(line, &wire); {
	case err != nil:
		return Callback{}, fmt.Errorf("a line of the reply is no callback: %w", err)
	case wire.Exception != "":
		const status = http.StatusInternalServerError
		return Callback{}, &Problem{Title: http.StatusText(status), Status: status, Detail: wire.What, Exception: wire.Exception}
	case wire.Callback == "":
		return Callback{}, errors.New("a line of the reply is no callback")
	}
	return Callback{
		Name: wire.Callback, Column: wire.Column, Row: wire.Row, Collection: wire.Collection, IDs: wire.Set.IDs, BatchNumber: wire.BatchNumber,
		Batches: wire.Batches, Documents: wire.Documents, CombinedID: wire.CombinedID, Message: wire.Message, Waiting: wire.Waiting,
	}, nil
}
