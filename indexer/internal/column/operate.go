package column

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Operate is Write for a request with Actions, and needs cluster version 2. Its reply has the Results so far, also beside a redirect.
const Operate rpc.Method[WriteRequest, WriteReply] = "operate"

// MaxOperations is [state.MaxOperations].
const MaxOperations = state.MaxOperations

// maxUpdateTries is how often a request's updates may find their documents replaced before they give up.
const maxUpdateTries = 100

// A small request can make the master hold large documents. So only two rounds at a time may read largeUpdateBytes, and others wait largeUpdateWait.
const (
	largeUpdateBytes = 1 << 20
	largeUpdateWait  = 5 * time.Second
)

var largeUpdates = semaphore.NewWeighted(2)

// operationRun is one attempt at a request of operations. What earlier attempts did, also on other masters, is in the request's session.
type operationRun struct {
	*master
	request *WriteRequest
	// operations is nil for a request without updates, whose batch need not be unpacked.
	operations []operation.Operation
	// reasons explains the results that are Invalid.
	reasons map[int]string
	// staleRounds counts the rounds of which a step stayed pending.
	staleRounds int
}

// operate commits rounds until every operation has a result.
func (m *master) operate(ctx context.Context, request *WriteRequest) (*WriteReply, error) {
	if err := m.RequireVersion(ctx, compat.V2, "operations and conditional writes"); err != nil {
		return nil, err
	}
	run := &operationRun{master: m, request: request, reasons: map[int]string{}}
	if slices.ContainsFunc(request.Actions, func(a operation.Action) bool { return a.Kind == operation.Update }) {
		var err error
		if run.operations, err = operation.Unpack(request.Actions, request.Data); err != nil {
			return nil, errcode.Wrap(errcode.Invalid, err)
		}
		defer m.updating.lock(ctx, run.operations)()
	}
	for {
		g, redirect, err := m.checkSlots(ctx, request)
		if err != nil {
			return nil, err
		}
		results, err := run.results()
		if err != nil {
			return nil, err
		}
		if results.Settled() {
			return &WriteReply{Results: results}, nil
		}
		if redirect.Moved != nil {
			return &WriteReply{Redirect: redirect, Results: results}, nil
		}
		w, has, refusal := m.newWrite(g, request)
		if refusal != nil {
			refusal.Results = results
			return refusal, nil
		}
		err = run.commitRound(ctx, w, has, results)
		// An error would say that nothing of the request was done.
		if err != nil && !errcode.Retryable(err) && slices.ContainsFunc(results, func(r operation.Result) bool { return r.Outcome != operation.Pending }) {
			return &WriteReply{Results: results, Stopped: err.Error()}, nil
		}
		if err != nil {
			return nil, err
		}
	}
}

func (r *operationRun) results() (operation.Results, error) {
	results, err := r.Volume.Results(r.request.Session, r.request.Sequence, len(r.request.Actions))
	for i := range results {
		if results[i].Outcome == operation.Invalid {
			results[i].Reason = r.reasons[i]
		}
	}
	return results, err
}

// commitRound plans a round for the pending operations, and returns once the column has applied it.
func (r *operationRun) commitRound(ctx context.Context, w *state.Write, has mapping.Mapping, before operation.Results) error {
	if r.readsMuch(before) {
		if err := acquireLargeUpdate(ctx); err != nil {
			return err
		}
		defer largeUpdates.Release(1)
	}
	round, err := r.plan(w, has, before)
	if err != nil {
		return err
	}
	w.Operations, w.Batch = &state.Operations{Count: len(before), Steps: round.Steps}, round.Batch
	if _, err := r.submit(ctx, w, has); err != nil {
		return err
	}
	maps.Copy(r.reasons, round.Reasons)
	after, err := r.results()
	if err == nil && slices.ContainsFunc(round.Steps, func(step operation.Step) bool { return after[step.Item].Outcome == operation.Pending }) {
		r.staleRounds++
	}
	return err
}

// readsMuch reports whether the pending updates are about large documents.
func (r *operationRun) readsMuch(results operation.Results) bool {
	c, size := r.Volume.Collection(r.request.Collection), 0
	for i, op := range r.operations {
		if c != nil && op.Kind == operation.Update && results[i].Outcome == operation.Pending {
			size += c.Store.Size(op.ID, store.Latest)
		}
	}
	return size >= largeUpdateBytes
}

func acquireLargeUpdate(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, largeUpdateWait)
	defer cancel()
	if largeUpdates.Acquire(ctx, 1) != nil {
		return errcode.Errorf(errcode.Busy, "the master is updating other large documents; send the update again shortly")
	}
	return nil
}

func (r *operationRun) plan(w *state.Write, has mapping.Mapping, before operation.Results) (operation.Round, error) {
	if r.operations == nil {
		return operation.PlanWithoutUpdates(r.request.Actions, r.request.Data), nil
	}
	fields := has
	if w.Schema != nil {
		fields = *w.Schema
	}
	var parser document.Parser
	planner := operation.Planner{
		Read:   func(id []byte) ([]byte, uint64, error) { return r.readLatest(w, id) },
		Check:  func(id, source []byte) error { return checkMerged(&parser, id, source, fields) },
		GiveUp: r.staleRounds >= maxUpdateTries,
	}
	return planner.Plan(r.operations, before)
}

// readLatest returns a document of the write's collection. It may be out of date, which the write finds out when it is applied.
func (m *master) readLatest(w *state.Write, id []byte) (source []byte, version uint64, err error) {
	c := m.Volume.Collection(w.Collection)
	if c == nil || c.Mapping().Born != w.Born {
		return nil, 0, nil
	}
	source, version, err = c.Store.Document(id)
	return source, version, m.member.redirectUnreadable(err)
}

// checkMerged returns why an updated document cannot be stored. The router has declared the fields of the patch.
func checkMerged(parser *document.Parser, id, source []byte, fields mapping.Mapping) error {
	if len(source) > client.MaxDocumentBytes {
		return fmt.Errorf("the updated document would be larger than %d MiB", client.MaxDocumentBytes>>20)
	}
	grown, err := parser.CheckSource(id, source, fields)
	if err != nil {
		return fmt.Errorf("after the update, %w", err)
	}
	if len(grown.Fields) != len(fields.Fields) {
		return errors.New(`the update would turn the member that holds the id into a field; leave "id" out of it, or write the whole document`)
	}
	return nil
}
