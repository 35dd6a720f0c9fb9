package replica

import (
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// Headroom is the free space that a row has above its floor, once it has applied an entry.
type Headroom struct {
	Applied uint64 `json:"applied"`
	Bytes   int64  `json:"bytes"`
	// Overgrown has the Created of each collection whose dead documents the row drops more slowly than they come.
	Overgrown []uint64 `json:"overgrown,omitempty"`
}

// presenceTimeout is how long a member may go unheard and still count as present.
const presenceTimeout = 15 * consensus.Tick

// Sender is the head of every call between two members of a group.
type Sender struct {
	Group      state.MemberID `json:"group"`
	Generation int64          `json:"generation,omitempty"`
	From       state.MemberID `json:"from"`
	To         state.MemberID `json:"to"`
	Reply      rpc.Target     `json:"reply"`
}

// Contact is what is known of another member from its messages.
type Contact struct {
	// target serves a member that this one's state does not list yet.
	target   rpc.Target
	heard    time.Time
	LogBytes int64
	Damaged  bool
	Disk     *Headroom
	// RefusedForRoom is true until the member is told that documents were refused for want of room there.
	RefusedForRoom bool
}

func (p *peers) Sender(to state.MemberID) Sender {
	// A member whose seat the plan has dropped may still be the master, and must be answered.
	g := p.replica.Volume.Group()
	self, _ := g.Member(p.replica.Identity.Member)
	reply := g.Target(p.replica.Identity.Seat, state.Member{Place: p.replica.Identity.Seat.Place, Address: self.Address})
	return Sender{Group: p.replica.Identity.Group, Generation: p.replica.Identity.Generation, From: p.replica.Identity.Member, To: to, Reply: reply}
}

func (p *peers) Target(id state.MemberID) rpc.Target {
	g := p.replica.Volume.Group()
	if m, ok := g.Member(id); ok {
		return g.Target(p.replica.Identity.Seat, m)
	}
	return p.Contact(id).target
}

func (p *peers) Contact(id state.MemberID) Contact {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.contacts[id]
}

func (p *peers) Update(id state.MemberID, change func(*Contact)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c := p.contacts[id]
	change(&c)
	p.contacts[id] = c
}

// Present reports whether a member has been heard of lately.
func (p *peers) Present(id state.MemberID) bool {
	return id == p.replica.Identity.Member || time.Since(p.Contact(id).heard) < presenceTimeout
}

// Accept checks that a call is from this group and for this very volume.
func (p *peers) Accept(from Sender) error {
	if from.Group != p.replica.Identity.Group || from.Generation != p.replica.Identity.Generation || from.To != p.replica.Identity.Member {
		return errcode.Errorf(errcode.Elsewhere, "%s has another volume than the one that was called", p.replica.Identity.Seat)
	}
	p.Update(from.From, func(c *Contact) { c.target, c.heard = from.Reply, time.Now() })
	return nil
}

// peers is what a replica knows of the other members from their messages.
type peers struct {
	replica *Replica

	mu       sync.Mutex
	contacts map[state.MemberID]Contact
}
