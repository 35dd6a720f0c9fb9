package column

import (
	"context"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// purgeBatch is how many matches one entry of the log deletes.
const purgeBatch = 4096

// purge deletes the matches of a query. Each deletion names the version that matched, so a later one is spared.
func (m *master) purge(ctx context.Context, request *PurgeRequest) (*PurgeReply, error) {
	if err := m.Superseded(request.Expectation); err != nil {
		return nil, err
	}
	if err := m.Confirm(ctx); err != nil {
		return nil, err
	}
	g, c, fields := m.Group(), m.Volume.Collection(request.Collection), m.Volume.MappingOf(request.Collection)
	reply := &PurgeReply{Redirect: m.Redirect(g, request.Slots == g.Slots)}
	if fields.Version > request.Schema.Version {
		return &PurgeReply{Newer: &fields}, nil
	} else if reply.Moved != nil || c == nil || fields.Born != request.Schema.Born {
		return reply, nil
	}
	if err := state.RefuseWrite(c.Name, request.Schema); err != nil {
		return nil, err
	}
	leader, ctx, cancel, err := m.withLeader(ctx, c)
	if err != nil {
		return nil, err
	}
	defer cancel()
	if _, reason, err := leader.Visible(ctx); err != nil {
		return nil, m.Explain(err)
	} else if reason != "" {
		return nil, errcode.Errorf(errcode.Conflict, "column %d cannot tell which documents match, because %s", m.Identity.Seat.Column, reason)
	}
	// Having come so far, the count must reach the sender even if it has to ask again.
	if err = m.Explain(m.deleteMatches(ctx, c, g, request, reply)); errcode.Retryable(err) || err != nil && reply.Deleted > 0 {
		reply.Again, err = true, nil
	}
	return reply, rowset.BadQuery(err)
}

func (m *master) deleteMatches(ctx context.Context, c *volume.Collection, g *state.Group, request *PurgeRequest, reply *PurgeReply) error {
	view := c.View()
	defer view.Release()
	// The wait for the index may have brought documents with fields that the request does not know.
	if fields := c.Mapping(); fields.Version > request.Schema.Version {
		reply.Newer = &fields
		return nil
	}
	if !view.Serves(request.Schema) {
		return errcode.Errorf(errcode.Conflict, "column %d cannot tell which documents match until its index has been rebuilt", m.Identity.Seat.Column)
	}
	prepared, err := request.prepare(true)
	if err != nil {
		return err
	}
	sources := view.Without(foreignSlots(c, view, m.Group(), request.Slots))
	bitmaps, err := prepared.Bitmaps(ctx, sources)
	var (
		packer   store.Packer
		versions []uint64
	)
	flush := func() error {
		if len(versions) == 0 {
			return nil
		}
		w := &state.Write{Collection: c.Name, Born: request.Schema.Born, At: time.Now().Unix(), Epoch: g.Epoch, Versions: versions, Batch: packer.Finish()}
		written, err := m.submit(ctx, w, c.Mapping())
		if err == nil {
			reply.Deleted, reply.Spared = reply.Deleted+int64(written.Replaced), reply.Spared+int64(len(versions)-written.Replaced)
		}
		versions = nil
		return err
	}
	for i := 0; i < len(sources) && err == nil; i++ {
		err = rowset.Found{Segment: sources[i].Segment, Bitmap: bitmaps[i]}.Each(ctx, func(id []byte, sequence uint64) error {
			packer.Add(slot.KeyOf(id), id, nil)
			versions = append(versions, sequence)
			if len(versions) < purgeBatch {
				return nil
			}
			return flush()
		})
	}
	if err == nil {
		return flush()
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
