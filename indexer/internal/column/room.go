package column

import (
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// checkRoom refuses a batch of documents unless the master and a majority have room for it. A row whose log
// has taken the last byte can no longer compact its store, so the column must never depend on one. c may be nil.
func (m *master) checkRoom(c *volume.Collection, batch int) error {
	// A batch is written three times: to the log, the store and an index. What came before it has the first claim.
	needed := 3 * (m.queue.Stats().APIBytes + int64(batch))
	if c != nil {
		needed += c.Unflushed()
	}
	full := func(seat state.Seat) error {
		return errcode.Errorf(errcode.Full, "the disk of %s is full, so column %d takes no documents; searches and deletions go on, and feeds will once there is room", seat, seat.Column)
	}
	if space := m.Space(); space.Free < space.Floor()+needed {
		m.NoteRefusal()
		return full(m.Identity.Seat)
	}

	var cramped []state.Member
	voters, roomy := 0, 0
	for _, other := range m.Group().Members {
		if !other.Voter {
			continue
		}
		voters++
		switch room := m.Peers.Contact(other.ID).Disk; {
		case !m.Peers.Present(other.ID):
		case room != nil && room.Bytes < needed+2*m.Log.SizeAfter(room.Applied):
			cramped = append(cramped, other)
		default:
			roomy++
		}
	}
	if 2*roomy <= voters && 2*(roomy+len(cramped)) > voters {
		for _, other := range cramped {
			m.Peers.Update(other.ID, func(c *replica.Contact) { c.RefusedForRoom = true })
		}
		return full(m.Identity.Seat.At(cramped[0].Place))
	}
	return nil
}
