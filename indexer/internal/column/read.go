package column

import (
	"context"
	"errors"
	"fmt"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// NoCollection is the error for a collection that does not exist.
func NoCollection(name string) error {
	return errcode.Errorf(errcode.NotFound, "there is no collection %q; feeding documents creates it", name)
}

func (m *master) describe(ctx context.Context, request *Subject) (*mapping.Mapping, error) {
	if err := m.confirm(ctx); err != nil {
		return nil, err
	}
	c := m.state.collection(request.Collection)
	if c == nil {
		return nil, NoCollection(request.Collection)
	}
	return new(c.fields()), nil
}

// get is linearizable.
func (m *master) get(ctx context.Context, request *GetRequest) (*Document, error) {
	err := m.superseded(request.Expectation)
	if err == nil {
		err = m.confirm(ctx)
	}
	if err != nil {
		return nil, err
	}
	before, reply := m.state.group(), &Document{}
	if c := m.state.collection(request.Collection); c != nil && c.fields().Born >= request.Born {
		if fields := c.fields(); fields.State == mapping.Stopped {
			return nil, refusedBy(c.name, fields.State, "reads")
		}
		reply.Data, err = m.read(c, request.ID, request.Limit)
	}
	if redirect := m.readable(request.Slots, before, m.state.group()); redirect.Moved != nil {
		return &Document{Redirect: redirect}, nil
	}
	return reply, err
}

// foreign returns the slots that a view may have documents of, other than the wanted ones. The group must be no older than the view.
func (c *collection) foreign(view *catalog.View, g *group, wanted slot.Set) slot.Set {
	if c.Store.Changed(view.Position, g.Tidied) {
		return slot.All().Minus(wanted)
	}
	return g.held().Minus(wanted)
}

func (r *replica) read(c *collection, id []byte, limit int) ([]byte, error) {
	if c.Store.Size(id, store.Latest) > limit {
		return nil, errcode.Errorf(errcode.TooLarge, "the documents are too large")
	}
	document, err := c.Store.Get(id, store.Latest)
	return document, r.unread(err)
}

// unread leaves a read to another row if this one's store is to blame.
func (r *replica) unread(err error) error {
	if errors.Is(err, store.ErrClosed) {
		return r.elsewhere("has closed its store")
	}
	if isDamage(err) && r.relieved() {
		return r.elsewhere(fmt.Sprintf("cannot read the document: %v", err))
	}
	return err
}
