package cluster

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
)

// Item is an operation and what became of it.
type Item struct {
	// Operation may lack its id if it writes a whole document. It is then given the source's own id, or a new one.
	operation.Operation
	// Result stays Pending if the operation met Err, or was not tried because an earlier one did.
	Result operation.Result
	// Err is trouble with the operation's column. Its code says whether the operation may have been applied.
	Err error
}

func (item *Item) pending() bool { return item.Result.Outcome == operation.Pending && item.Err == nil }

// Reject gives the item the outcome Invalid.
func (item *Item) Reject(cause error) {
	item.Result = operation.Result{Outcome: operation.Invalid, Reason: cause.Error()}
}

// Operations is a request to apply operations to one collection.
type Operations struct {
	Collection string
	// Items that have a result already are passed over.
	Items       []*Item
	WaitVisible bool
	// Release, if it is set, is called before the wait for visibility, when the sources are no longer held.
	Release func()
}

// Operate applies operations, each at most once and those of one id in order, and fills in their items.
// With WaitVisible, it returns why the changes cannot be found yet, if they cannot. After an error, no operation has been tried.
func (r *Router) Operate(ctx context.Context, request Operations) (notVisible string, err error) {
	if err := r.row.RequireVersion(ctx, compat.V2, "operations and conditional writes"); err != nil {
		if !r.row.InTouch() {
			return "", errcode.Errorf(errcode.Unavailable, "%s has not caught up with its column, and does not know the cluster version; another row may", r.row.Seat())
		}
		return "", err
	}
	fields, err := r.checkItems(ctx, request.Collection, pendingItems(request.Items))
	if err != nil {
		return "", err
	}
	sent := pendingItems(request.Items)
	for rest := sent; len(rest) > 0; {
		page := rest[:pageLength(rest)]
		rest = rest[len(page):]
		r.deliverItems(ctx, request.Collection, fields, page)
		// An operation with an unknown outcome may still apply, and no later one on its id may come before it.
		if slices.ContainsFunc(page, func(item *Item) bool { return item.Err != nil }) {
			break
		}
	}
	if !request.WaitVisible {
		return "", nil
	}
	for _, item := range request.Items {
		item.Source = nil
	}
	if request.Release != nil {
		request.Release()
	}
	var slots slot.Set
	for _, item := range sent {
		if item.Result.Outcome != operation.Pending {
			slots = slots.Or(slot.Only(slot.KeyOf(item.ID).Slot()))
		}
	}
	// The results must reach the caller even if the wait fails.
	if notVisible, err = r.awaitVisible(ctx, request.Collection, slots); err != nil {
		notVisible = err.Error()
	}
	return notVisible, nil
}

func pendingItems(items []*Item) []*Item {
	return slices.DeleteFunc(slices.Clone(items), func(item *Item) bool { return !item.pending() })
}

// pageLength returns how many of the items go to the columns together.
func pageLength(items []*Item) (length int) {
	for size := 0; length < min(len(items), column.MaxOperations) && size < pageBytes; length++ {
		size += len(items[length].ID) + len(items[length].Source)
	}
	return length
}

// checkItems gives items their ids, rejects those that are invalid, and returns a mapping with all fields that the others use.
// It creates the collection only for an operation that can create a document. Without one, it settles all items.
func (r *Router) checkItems(ctx context.Context, collection string, items []*Item) (mapping.Mapping, error) {
	w := workspaces.Get()
	defer workspaces.Put(w)
	for _, item := range items {
		if err := identify(&w.parser, item); err != nil {
			item.Reject(err)
		}
	}
	items = pendingItems(items)
	faults := make([]error, len(items))
	check := func(fields mapping.Mapping) (grown mapping.Mapping, someFailed bool) {
		for i, item := range items {
			if item.Kind != operation.Delete {
				fields, faults[i] = w.parser.CheckSource(item.ID, item.Source, fields)
				someFailed = someFailed || faults[i] != nil
			}
		}
		return fields, someFailed
	}
	var fields mapping.Mapping
	l, err := r.requireCollection(ctx, collection)
	missing := errcode.Is(err, errcode.NotFound)
	if missing {
		check(mapping.Mapping{})
		for i, item := range items {
			missing = missing && (faults[i] != nil || item.Refusal(0) != operation.Pending)
		}
		l, err = r.layout()
	}
	if err == nil && !missing {
		fields, err = l.agreeOnFields(ctx, collection, check)
	}
	if err != nil {
		return fields, err
	}
	for i, item := range items {
		if faults[i] != nil {
			item.Reject(faults[i])
			r.row.Refused.Add(1)
		} else if missing {
			item.Result.Outcome = item.Refusal(0)
		}
	}
	return fields, nil
}

// identify checks an item's id and size, after giving it an id if it may have one made.
func identify(parser *document.Parser, item *Item) error {
	if len(item.Source) > client.MaxDocumentBytes {
		return fmt.Errorf("the document is larger than %d MiB", client.MaxDocumentBytes>>20)
	}
	if !utf8.Valid(item.ID) {
		return errors.New("the id is not UTF-8")
	}
	if item.ID != nil || item.Kind != operation.Index && item.Kind != operation.Create {
		return document.CheckID(item.ID)
	}
	own, err := parser.OwnID(item.Source)
	if err != nil {
		return err
	}
	item.ID = bytes.Clone(own)
	if own == nil {
		item.ID = []byte(rand.Text())
	}
	return nil
}

// deliverItems returns once every item has a result or an error. It follows slots that move meanwhile.
func (r *Router) deliverItems(ctx context.Context, collection string, fields mapping.Mapping, items []*Item) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	n := &slotNeed{patience: masterWait}
	err := r.retryOnMove(ctx, n, func(l *layout, _ []int) error {
		byColumn := make([][]*Item, len(l.writes)+1)
		for _, item := range pendingItems(items) {
			key := slot.KeyOf(item.ID)
			number := l.writerOf(key)
			byColumn[number] = append(byColumn[number], item)
			if number == len(l.writes) {
				n.writes = n.writes.Or(slot.Only(key.Slot()))
			}
		}
		_ = l.eachColumn(func(number int) error { // The items take the errors.
			if err := l.sendItems(ctx, number, collection, fields, byColumn[number]); !errors.Is(err, errMoved) {
				failPending(byColumn[number], err)
			}
			return nil
		})
		if slices.ContainsFunc(items, (*Item).pending) {
			return errMoved
		}
		return nil
	})
	failPending(items, err)
}

func failPending(items []*Item, err error) {
	for _, item := range pendingItems(items) {
		item.Err = err
	}
}

// sendItems fills in the results that a column gives. After errMoved, the items that are still pending have not been applied there, and never will be.
func (l *layout) sendItems(ctx context.Context, number int, collection string, fields mapping.Mapping, items []*Item) error {
	if len(items) == 0 {
		return nil
	}
	operations := make([]operation.Operation, len(items))
	for i, item := range items {
		operations[i] = item.Operation
	}
	s := l.sessions.take()
	defer l.sessions.put(s)
	request := column.WriteRequest{
		Subject: state.Subject{Collection: collection}, Expectation: l.expect(number, l.writes[number]),
		Schema: fields, Session: s.name, Sequence: s.sequence,
	}
	request.Actions, request.Data = operation.Pack(operations)
	reply, err := l.callWrite(ctx, number, column.Operate, request)
	if err != nil {
		return err
	}
	for i, result := range reply.Results[:min(len(reply.Results), len(items))] {
		items[i].Result = result
	}
	return l.checkWriteReply(number, collection, reply)
}
