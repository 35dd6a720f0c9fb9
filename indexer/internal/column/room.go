package column

import (
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// headroom is the free space that a row has above its floor, once it has applied an entry.
type headroom struct {
	Applied uint64 `json:"applied"`
	Bytes   int64  `json:"bytes"`
}

// headroom is for the master to read. It is nil there, and on a witness, whose log has a cap of its own.
func (r *replica) headroom() *headroom {
	if r.state.witness || r.master.Load() != nil {
		return nil
	}
	applied, space := r.node.Status().Applied, r.space()
	return &headroom{Applied: applied, Bytes: space.Free - space.Floor()}
}

// checkRoom refuses a batch of documents unless the master and a majority have room for it. A row whose log
// has taken the last byte can no longer compact its store, so the column must never depend on one. c may be nil.
func (m *master) checkRoom(c *collection, batch int) error {
	// A batch is written three times: to the log, the store and an index. What came before it has the first claim.
	needed := 3 * (m.queue.Stats().APIBytes + int64(batch))
	if c != nil {
		needed += c.Unflushed()
	}
	full := func(seat Seat) error {
		return errcode.Errorf(errcode.Full, "the disk of %s is full, so column %d takes no documents; searches and deletions go on, and feeds will once there is room", seat, seat.Column)
	}
	if space := m.space(); space.Free < space.Floor()+needed {
		m.refusal.Store(&refusal{at: time.Now(), free: space.Free})
		return full(m.identity.Seat)
	}

	var cramped []member
	voters, roomy := 0, 0
	for _, other := range m.state.group().Members {
		if !other.Voter {
			continue
		}
		voters++
		switch room := m.transport.contact(other.ID).disk; {
		case !m.transport.present(other.ID):
		case room != nil && room.Bytes < needed+2*m.log.SizeAfter(room.Applied):
			cramped = append(cramped, other)
		default:
			roomy++
		}
	}
	if 2*roomy <= voters && 2*(roomy+len(cramped)) > voters {
		for _, other := range cramped {
			m.transport.update(other.ID, func(c *contact) { c.cramped = true })
		}
		return full(m.identity.Seat.At(cramped[0].Place))
	}
	return nil
}
