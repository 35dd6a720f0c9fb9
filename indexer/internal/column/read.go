package column

import (
	"context"
	"errors"
	"fmt"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// NoCollection is the error for a collection that does not exist.
func NoCollection(name string) error {
	return errcode.Errorf(errcode.NotFound, "there is no collection %q; feeding documents creates it", name)
}

func (m *master) describe(ctx context.Context, request *state.Subject) (*mapping.Mapping, error) {
	if err := m.Confirm(ctx); err != nil {
		return nil, err
	}
	c := m.Volume.Collection(request.Collection)
	if c == nil {
		return nil, NoCollection(request.Collection)
	}
	return new(c.Mapping()), nil
}

// get is linearizable.
func (m *master) get(ctx context.Context, request *GetRequest) (*Document, error) {
	err := m.Superseded(request.Expectation)
	if err == nil {
		err = m.Confirm(ctx)
	}
	if err != nil {
		return nil, err
	}
	before, reply := m.Group(), &Document{}
	if c := m.Volume.Collection(request.Collection); c != nil && c.Mapping().Born >= request.Born {
		if fields := c.Mapping(); fields.State == mapping.Stopped {
			return nil, state.RefusedBy(c.Name, fields.State, "reads")
		}
		reply.Data, reply.Version, err = m.member.read(c, request.ID, request.Limit)
	}
	// Until then a move or a restore by the first release could give the same number to another document.
	if before.ClusterVersion() < compat.V2 {
		reply.Version = 0
	}
	if redirect := m.Readable(request.Slots, before, m.Group()); redirect.Moved != nil {
		return &Document{Redirect: redirect}, nil
	}
	return reply, err
}

// foreignSlots returns the slots that a view may have documents of, other than the wanted ones. The group must be no older than the view.
func foreignSlots(c *volume.Collection, view *catalog.View, g *state.Group, wanted slot.Set) slot.Set {
	if c.Store.Changed(view.Position, g.Tidied) {
		return slot.All().Minus(wanted)
	}
	return g.Held().Minus(wanted)
}

func (r *member) read(c *volume.Collection, id []byte, limit int) (source []byte, version uint64, err error) {
	if c.Store.Size(id, store.Latest) > limit {
		return nil, 0, errcode.Errorf(errcode.TooLarge, "the documents are too large")
	}
	source, version, err = c.Store.Document(id)
	return source, version, r.redirectUnreadable(err)
}

// redirectUnreadable leaves a read to another row if this one's store is to blame.
func (r *member) redirectUnreadable(err error) error {
	if errors.Is(err, store.ErrClosed) {
		return r.Elsewhere("has closed its store")
	}
	if volume.IsDamage(err) && r.HasOtherRow() {
		return r.Elsewhere(fmt.Sprintf("cannot read the document: %v", err))
	}
	return err
}
