package cluster

import (
	"context"
	"maps"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Describe returns a collection's fields as column 0 has them.
func (r *Router) Describe(ctx context.Context, collection string) (mapping.Mapping, error) {
	l, err := r.layout()
	if err != nil {
		return mapping.Mapping{}, err
	}
	fields, err := callMaster(ctx, l, 0, column.Describe, &state.Subject{Collection: collection})
	if err != nil {
		return mapping.Mapping{}, err
	}
	r.learnMapping(collection, *fields)
	return *fields, nil
}

// Declare has column 0 decide on a declaration, and every column take the result. The state Deleted deletes the collection.
func (r *Router) Declare(ctx context.Context, declaration state.Declaration) (mapping.Mapping, error) {
	l, err := r.layout()
	if err != nil {
		return mapping.Mapping{}, err
	}
	// A master of the first release would pass over what it does not know.
	if needed := declaration.NeededVersion(); needed > compat.V1 {
		if err := r.row.RequireVersion(ctx, needed, column.MappingFeatures); err != nil {
			return mapping.Mapping{}, err
		}
	}
	decided, err := l.declare(ctx, &declaration)
	if err != nil {
		return decided, err
	}
	// Each column holds to the state by its own copy, so all must have it before this returns.
	d := &delivery{request: column.WriteRequest{Subject: declaration.Subject, Schema: decided}, everywhere: true, sorted: &slotMap{}}
	if err := r.deliver(ctx, d); err != nil {
		return decided, err
	}
	return decided, r.eachOwner(ctx, func(l *layout, number int) error {
		_, err := callMaster(ctx, l, number, column.Spread, &rpc.None{})
		return err
	})
}

func (l *layout) declare(ctx context.Context, request *state.Declaration) (mapping.Mapping, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	decided, err := callMaster(ctx, l, 0, column.Declare, request)
	if err != nil {
		return mapping.Mapping{}, err
	}
	l.learnMapping(request.Collection, *decided)
	return *decided, nil
}

// requireCollection returns the layout for a request that must not create its collection.
func (r *Router) requireCollection(ctx context.Context, collection string) (*layout, error) {
	if !r.mappingOf(collection).Exists() {
		if _, err := r.Describe(ctx, collection); err != nil {
			return nil, err
		}
	}
	return r.layout()
}

// Merge forces a master merge in one column, or in all if only is negative.
func (r *Router) Merge(ctx context.Context, collection string, only int, wait bool) error {
	l, err := r.requireCollection(ctx, collection)
	if err != nil {
		return err
	}
	if err := l.check(max(0, only), 0); err != nil {
		return err
	}
	order := &state.Order{Subject: state.Subject{Collection: collection}, Task: client.TaskMerge, Wait: wait}
	return r.eachOwner(ctx, func(l *layout, number int) error {
		if only >= 0 && only != number {
			return nil
		}
		receipt, err := callMaster(ctx, l, number, column.Ask, order)
		if err == nil && receipt.Reason != "" {
			err = errcode.Errorf(errcode.Conflict, "the merge waits, and will go on by itself: %s", inColumn(number, receipt.Reason))
		}
		return err
	})
}

// Collections returns the mapping of every collection, as column 0's master has it.
func (r *Router) Collections(ctx context.Context) (map[string]mapping.Mapping, error) {
	l, err := r.layout()
	if err != nil {
		return nil, err
	}
	reply, err := callMaster(ctx, l, 0, replica.MasterOwnsCall, &replica.OwnsRequest{Schemas: true})
	if err != nil {
		return nil, err
	}
	maps.DeleteFunc(reply.Schemas, func(_ string, m mapping.Mapping) bool { return !m.Exists() })
	return reply.Schemas, nil
}
