package membership

import (
	"errors"
	"maps"
	"slices"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// lostEntries is far more than a survivor can be behind.
const lostEntries = 1 << 28

// Recover makes this row the only member of its column, with all that its log holds. others is what
// each other column owns, by number, or nil for one that has no row left either.
func (l *Lifecycle) Recover(request client.Recovery, others []*replica.OwnsReply) (client.RecoveryReport, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	id, r := *l.identity.Load(), l.replica()
	// The generation is the first thing that a recovery writes.
	begun := id.Generation > request.Generation
	var refusal string
	switch {
	case l.closed:
		return client.RecoveryReport{}, errcode.Errorf(errcode.Elsewhere, "%s is stopping", id.Seat)
	case request.MemberID != id.Member.String():
		refusal = "has another volume than the one that was meant"
	case id.Seat.Witness:
		refusal = "is a witness, and has no documents"
	case begun && r != nil && r.Group().Generation == id.Generation:
		return *r.Group().Recovered, nil
	case !begun && r != nil && r.Node.Status().Leader != 0:
		refusal = "knows of a master, so its column needs no recovery"
	case !begun && r != nil && request.Founding != nil:
		refusal = "has data, so its column need not be founded again"
	case request.Founding == nil && (r == nil || r.Group().Epoch == 0):
		refusal = "has no data to recover from"
	}
	if refusal != "" {
		return client.RecoveryReport{}, errcode.Errorf(errcode.Conflict, "%s %s", id.Seat, refusal)
	}
	// Of two recoveries that know nothing of each other, the later wins.
	generation := max(id.Generation+1, request.Generation+1, time.Now().UnixMilli())
	if r == nil {
		if err := l.foundAgain(*request.Founding, generation); err != nil {
			return client.RecoveryReport{}, err
		}
	}
	report, err := l.becomeOnlyMember(generation, others)
	if err == nil {
		l.Journal.Record(true, "ColumnRecovered", "%s is now the only member of its column, with %d documents; the other volumes are emptied and join again", id.Seat, report.Documents)
		err = l.start()
	}
	l.fail(err)
	return report, err
}

func (l *Lifecycle) foundAgain(founding client.Founding, generation int64) error {
	id, first, err := l.founder(founding)
	if err != nil {
		return err
	}
	if !l.identity.Load().Empty() {
		if l.fatalDamage.Load() == nil {
			return errcode.Errorf(errcode.Elsewhere, "%s is still opening its volume", id.Seat)
		}
		if err := l.wipe(volume.Identity{Seat: id.Seat, Member: id.Member}); err != nil {
			return err
		}
	}
	id.Generation = generation
	return l.joinLocked(id, first)
}

// becomeOnlyMember rewrites the stopped replica's state. Writing the checkpoint commits that.
func (l *Lifecycle) becomeOnlyMember(generation int64, others []*replica.OwnsReply) (report client.RecoveryReport, err error) {
	l.halt()
	id := *l.identity.Load()
	id.Generation = generation
	if err := l.saveIdentity(id); err != nil {
		return report, err
	}
	stopped, err := l.open(l.dir, id)
	if err != nil {
		return report, err
	}
	r := stopped.Core()
	defer func() {
		r.Stop(replica.ErrStopped)
		err = errors.Join(err, r.Close(), r.Volume.Dir.Remove(volume.RunningName))
	}()
	if err := applyAll(r); err != nil {
		return report, err
	}
	index, err := learnSchemas(r, others)
	if err != nil {
		return report, err
	}
	// Versions of collections are column 0's log indexes, and some row may remember one that the survivor never saw.
	if id.Seat.Column == 0 {
		index += lostEntries
	}
	g := *r.Group()
	g.Members = []state.Member{{ID: id.Member, Place: id.Seat.Place, Address: id.Seat.Target(g.Plan).Address, Voter: true}}
	g.Ownership = reclaim(g.Ownership, id.Seat.Column, others, g.Share)
	report.Generation, g.Generation, g.Formed, g.Recovered = generation, generation, true, &report
	for _, c := range r.Volume.Collections() {
		report.Documents += c.Store.Count(g.Counted())
	}
	if r.Volume.LastWrite() > 0 {
		report.LastWrite = new(time.Unix(r.Volume.LastWrite(), 0).UTC())
	}
	// The term must be durable before a state of that term is.
	vote := r.Log.State()
	vote.Term, vote.Vote = new(vote.GetTerm()+1), nil
	if err := errors.Join(r.Log.Append(nil, vote), r.Log.Sync()); err != nil {
		return report, err
	}
	r.Volume.SetHead(state.Head{Index: index + 1, Term: vote.GetTerm(), Group: &g})
	_, err = r.Volume.Checkpoint()
	return report, err
}

// applyAll applies the whole log. What the survivor does not know to be committed may have been, and acknowledged.
func applyAll(r *replica.Replica) error {
	const readBytes = 4 << 20
	last, _ := r.Log.LastIndex()
	for next := r.Volume.Head().Index + 1; next <= last; {
		entries, err := r.Log.Entries(next, last+1, readBytes)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			data := entry.GetData()
			if entry.GetType() != pb.EntryNormal {
				data = nil
			}
			if _, err := r.Volume.Apply(entry.GetIndex(), entry.GetTerm(), data, nil); err != nil {
				return err
			}
			next++
		}
	}
	return nil
}

// learnSchemas takes from the other columns the collections and fields that this one has lost, and returns
// a log index past all their versions. Else column 0 would make a collection anew, and the others would drop the old one.
func learnSchemas(r *replica.Replica, others []*replica.OwnsReply) (index uint64, err error) {
	index = r.Volume.Head().Index
	for _, other := range others {
		if other == nil {
			continue
		}
		for _, name := range slices.Sorted(maps.Keys(other.Schemas)) {
			fields := other.Schemas[name]
			index = max(index, fields.Version) + 1
			if err := r.Volume.Adopt(index, name, fields); err != nil {
				return 0, err
			}
		}
	}
	return index, nil
}

// reclaim returns a recovered column's ownership. It may have lost any part of a move, so the others' word counts:
// it has the slots that none of them has, and drops what it holds of the rest. A column with no row left is spared its share.
func reclaim(o state.Ownership, column int, others []*replica.OwnsReply, share func(column int) slot.Set) state.Ownership {
	next, free, resumed := state.Ownership{Epoch: o.Epoch}, slot.All(), false
	for number, other := range others {
		switch {
		case number == column:
			continue
		case other == nil:
			free = free.Minus(share(number).Minus(o.Counted().Or(o.Readable())))
			continue
		}
		next.Epoch, free = max(next.Epoch, other.Epoch), free.Minus(other.Slots)
		switch {
		case other.Move == nil || other.InPhase(state.PhaseDropping):
		case o.Move != nil && o.Move.Incoming && other.IsSourceOf(*o.Move), o.InPhase(state.PhaseSealed, state.PhaseReleased) && o.IsSourceOf(*other.Move) && !other.InPhase(state.PhaseActive):
			resumed = true
		case !other.Move.Incoming || other.Move.From != column:
			free = free.Minus(other.Move.Slots)
		}
	}
	next.Epoch++
	if resumed {
		next.Slots, next.Move = free.Minus(o.Move.Slots).Or(o.Slots.And(o.Move.Slots)), o.Move
	} else if next.Slots = free; !free.Covers(o.Held()) {
		next.Move = &state.Move{From: column, To: column, Slots: o.Held().Minus(free), Phase: state.PhaseDropping}
	}
	return next
}
