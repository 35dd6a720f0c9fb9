package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

// DeleteMatches removes the documents that match, among all that were acknowledged before.
func (r *Router) DeleteMatches(ctx context.Context, collection string, selection column.Selection, waitVisible bool) (sum client.DeleteMatchesReply, err error) {
	if selection, err = r.forPeers(ctx, inquiry{selection: selection}); err != nil {
		return sum, err
	}
	room, err := r.admitRead()
	if err != nil {
		return sum, err
	}
	defer room.release()
	ctx, cancel := context.WithTimeout(ctx, visibleTimeout)
	defer cancel()
	if _, err := r.Describe(ctx, collection); err != nil {
		return sum, err
	}
	left := &slotNeed{writes: slot.All(), patience: masterWait}
	err = r.retryOnMove(ctx, left, func(l *layout, _ []int) error {
		question := column.Question{Subject: state.Subject{Collection: collection}, Schema: l.mappingOf(collection), Selection: selection}
		if !question.Schema.Exists() {
			return column.NoCollection(collection)
		}
		if _, err := search.Prepare(question.Schema, selection.Node, search.Options{Strict: true}); err != nil {
			return rowset.BadQuery(err)
		}
		return l.purge(ctx, question, left, &sum)
	})
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		err = errcode.Errorf(errcode.Unavailable, "the deletion took longer than %v; send it again for the matches that are left", visibleTimeout)
	}
	if err != nil && sum.Deleted > 0 {
		return sum, fmt.Errorf("after at least %d documents were deleted: %w", sum.Deleted, err)
	} else if err == nil && waitVisible {
		sum.NotVisible, err = r.awaitVisible(ctx, collection, slot.All())
	}
	return sum, err
}

// purge asks the masters of the slots that are left, and takes from those the ones that are done.
func (l *layout) purge(ctx context.Context, question column.Question, left *slotNeed, sum *client.DeleteMatchesReply) error {
	replies := make([]*column.PurgeReply, len(l.claims))
	err := l.eachColumn(func(number int) (err error) {
		if !l.writes[number].And(left.writes).Empty() {
			replies[number], err = callMaster(ctx, l, number, column.Purge, &column.PurgeRequest{Question: question, Expectation: l.expect(number, l.writes[number])})
		}
		return err
	})
	for number, reply := range replies {
		if reply == nil {
			continue
		}
		sum.Deleted, sum.Spared = sum.Deleted+reply.Deleted, sum.Spared+reply.Spared
		if reply.Newer != nil {
			l.learnMapping(question.Collection, *reply.Newer)
		} else if l.followRedirect(number, reply.Redirect) == nil && !reply.Again {
			left.writes = left.writes.Minus(l.writes[number])
		}
	}
	if err == nil && !left.writes.Empty() {
		return errMoved
	}
	return err
}
