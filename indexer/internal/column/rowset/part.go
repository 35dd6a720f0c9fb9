package rowset

import (
	"context"
	"sync"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// MaxPieceBytes bounds one piece of a value.
const MaxPieceBytes = 1 << 20

// keysBytes is how much of a part's keys its home takes at a time.
const keysBytes = 128 << 10

// Keep asks a row to keep its matches, as the part of a cursor or of a watch.
type Keep struct {
	ID string `json:"id"`
	// Limit bounds the rows of a cursor, unless it is 0.
	Limit int `json:"limit,omitempty"`
	// Watch is set for a watch, to the shape of its hits.
	Watch *present.Shape `json:"watch,omitempty"`
}

// Kept describes a part.
type Kept struct {
	Total    int64   `json:"total"`
	Rows     int     `json:"rows,omitempty"`
	MaxScore float32 `json:"maxScore,omitempty"`
}

// Origin is where the part of a cursor comes from.
type Origin struct {
	Snapshot *catalog.Snapshot
	// Sources are the snapshot's, without the slots that another column answers for.
	Sources []segment.Source
	Schema  mapping.Mapping
	Node    query.Node
	Query   *search.Query
	Plan    *collect.Plan
	Global  *search.Statistics
	// Alive ends with the collection, and Allowed returns why it takes no searches for now.
	Alive   context.Context
	Allowed func() error
}

// part is one column's matches of a cursor.
type part struct {
	Origin
	account *account
	unwatch func() bool

	mu       sync.Mutex
	ordering *collect.Ordering
	// last is the value whose pieces are being read.
	last struct {
		valueName
		present.FieldValue
		account *account
	}
}

// KeepPart runs a query and keeps its matches. It takes over the snapshot.
func (k *Keeper) KeepPart(ctx context.Context, keep Keep, origin Origin) (kept Kept, err error) {
	p := &part{Origin: origin, unwatch: context.AfterFunc(origin.Alive, func() { k.parts.drop(keep.ID) })}
	if p.account, err = k.budget.open(origin.Snapshot.Memory()); err == nil {
		p.ordering, err = origin.Plan.Order(ctx, origin.Query, origin.Sources, origin.Global, keep.Limit, p.account.reserve)
	}
	if err != nil {
		p.close()
		return kept, err
	}
	return Kept{Total: p.ordering.Total, Rows: p.ordering.Rows, MaxScore: p.ordering.MaxScore}, k.parts.put(keep.ID, p, partLife)
}

func (p *part) close() {
	p.unwatch()
	p.Snapshot.Release()
	p.forgetValue()
	if p.account != nil {
		p.account.close()
	}
}

// partRequest holds the arguments of all calls on a part.
type partRequest struct {
	ID string `json:"id"`
	// From is the index of a row, or the offset in a value. Limit bounds the bytes of the reply.
	From    int           `json:"from,omitempty"`
	Limit   int           `json:"limit,omitempty"`
	Indexes []uint32      `json:"indexes,omitempty"`
	Shape   present.Shape `json:"shape,omitzero"`
	IDs     []string      `json:"ids,omitempty"`
	Value   valueName     `json:"value,omitzero"`
}

type valueName struct {
	Index uint32 `json:"index"`
	Field string `json:"field"`
}

// Raw is a reply that is only bytes.
type Raw struct{ rpc.Payload }

const (
	keysCall  rpc.Method[partRequest, Raw]               = "part-keys"
	showCall  rpc.Method[partRequest, Shown]             = "part-show"
	findCall  rpc.Method[partRequest, map[uint32]string] = "part-find"
	valueCall rpc.Method[partRequest, client.ValuePiece] = "part-value"
)

func onPart[Reply any](k *Keeper, serve func(*part, context.Context, *partRequest) (*Reply, error)) func(context.Context, *partRequest) (*Reply, error) {
	return func(ctx context.Context, request *partRequest) (*Reply, error) {
		p, done, ok := k.parts.take(request.ID)
		if !ok {
			return nil, errGone()
		}
		defer done()
		if p.Alive.Err() != nil {
			return nil, errGone()
		}
		if err := p.Allowed(); err != nil {
			return nil, err
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		reply, err := serve(p, ctx, request)
		return reply, BadQuery(err)
	}
}

func (p *part) keys(_ context.Context, request *partRequest) (*Raw, error) {
	keys, err := p.ordering.Keys(request.From, keysBytes)
	return &Raw{rpc.Payload{Data: keys}}, err
}

func (p *part) show(ctx context.Context, request *partRequest) (*Shown, error) {
	return p.present(ctx, request.Indexes, request.Shape, request.Limit)
}

func (p *part) present(ctx context.Context, indexes []uint32, shape present.Shape, limit int) (*Shown, error) {
	presenter, err := present.New(p.Schema, p.Node, shape)
	if err != nil {
		return nil, err
	}
	hits, err := p.ordering.Hits(indexes)
	if err != nil {
		return nil, err
	}
	return Show(ctx, p.Snapshot.Documents, presenter, hits, limit)
}

func (p *part) find(_ context.Context, request *partRequest) (*map[uint32]string, error) {
	found, err := p.ordering.Find(request.IDs)
	return &found, err
}

// value keeps a value between its pieces if the budget allows, so that reading all of them takes linear time.
func (p *part) value(ctx context.Context, request *partRequest) (*client.ValuePiece, error) {
	value := p.last.FieldValue
	if p.last.account == nil || p.last.valueName != request.Value {
		shown, err := p.present(ctx, []uint32{request.Value.Index}, present.Shape{Fields: []string{request.Value.Field}}, 2*client.MaxDocumentBytes)
		if err == nil {
			field, _ := p.Schema.Spell(request.Value.Field) // The shape has passed with it.
			value, err = present.Value(shown.Data, field)
		}
		p.forgetValue()
		if err != nil {
			return nil, err
		}
		if a, err := p.account.open(map[any]int64{new(int): int64(len(value.Data))}); err == nil {
			p.last.valueName, p.last.FieldValue, p.last.account = request.Value, value, a
		}
	}
	size := len(value.Data)
	from := min(request.From, size)
	to := min(from+request.Limit, size)
	if to == size {
		p.forgetValue()
	}
	return &client.ValuePiece{Exists: value.Exists, JSON: value.JSON, Size: size, Data: append([]byte{}, value.Data[from:to]...), More: to < size}, nil
}

func (p *part) forgetValue() {
	if p.last.account != nil {
		p.last.account.close()
		p.last.account, p.last.Data = nil, nil
	}
}
