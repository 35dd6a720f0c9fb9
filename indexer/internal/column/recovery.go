package column

import (
	"errors"
	"maps"
	"slices"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// lostEntries is far more than a survivor can be behind.
const lostEntries = 1 << 28

// Recover makes this row the only member of its column, with all that its log holds. others is what
// each other column owns, by number, or nil for one that has no row left either.
func (row *Row) Recover(request client.Recovery, others []*OwnsReply) (client.RecoveryReport, error) {
	row.lifecycle.Lock()
	defer row.lifecycle.Unlock()
	id, r := *row.identity.Load(), row.replica.Load()
	// The generation is the first thing that a recovery writes.
	begun := id.Generation > request.Generation
	var refusal string
	switch {
	case row.closed:
		return client.RecoveryReport{}, errcode.Errorf(errcode.Elsewhere, "%s is stopping", id.Seat)
	case request.MemberID != id.Member.String():
		refusal = "has another volume than the one that was meant"
	case id.Seat.Witness:
		refusal = "is a witness, and has no documents"
	case begun && r != nil && r.state.group().Generation == id.Generation:
		return *r.state.group().Recovered, nil
	case !begun && r != nil && r.node.Status().Leader != 0:
		refusal = "knows of a master, so its column needs no recovery"
	case !begun && r != nil && request.Founding != nil:
		refusal = "has data, so its column need not be founded again"
	case request.Founding == nil && (r == nil || r.state.group().Epoch == 0):
		refusal = "has no data to recover from"
	}
	if refusal != "" {
		return client.RecoveryReport{}, errcode.Errorf(errcode.Conflict, "%s %s", id.Seat, refusal)
	}
	// Of two recoveries that know nothing of each other, the later wins.
	generation := max(id.Generation+1, request.Generation+1, time.Now().UnixMilli())
	if r == nil {
		if err := row.foundAgain(*request.Founding, generation); err != nil {
			return client.RecoveryReport{}, err
		}
	}
	report, err := row.takeColumn(generation, others)
	if err == nil {
		row.journal.note(true, "ColumnRecovered", "%s is now the only member of its column, with %d documents; the other volumes are emptied and join again", id.Seat, report.Documents)
		err = row.start()
	}
	row.fail(err)
	return report, err
}

func (row *Row) foundAgain(founding client.Founding, generation int64) error {
	id, first, err := row.founder(founding)
	if err != nil {
		return err
	}
	if !row.identity.Load().empty() {
		if row.wreck.Load() == nil {
			return errcode.Errorf(errcode.Elsewhere, "%s is still opening its volume", id.Seat)
		}
		if err := row.empty(identity{Seat: id.Seat, Member: id.Member}); err != nil {
			return err
		}
	}
	id.Generation = generation
	return row.enter(id, first)
}

// takeColumn rewrites the stopped replica's state. Writing the checkpoint commits that.
func (row *Row) takeColumn(generation int64, others []*OwnsReply) (report client.RecoveryReport, err error) {
	row.halt()
	id := *row.identity.Load()
	id.Generation = generation
	if err := row.become(id); err != nil {
		return report, err
	}
	r, err := openReplica(row.host, row.config.Dir, id)
	if err != nil {
		return report, err
	}
	defer func() {
		r.stop(errStopped)
		err = errors.Join(err, r.close(), r.state.dir.Remove(runningName))
	}()
	if err := r.applyAll(); err != nil {
		return report, err
	}
	index, err := r.learnSchemas(others)
	if err != nil {
		return report, err
	}
	// Versions of collections are column 0's log indexes, and some row may remember one that the survivor never saw.
	if id.Seat.Column == 0 {
		index += lostEntries
	}
	g := *r.state.group()
	g.Members = []member{{ID: id.Member, Place: id.Seat.Place, Address: id.Seat.Target(g.Plan).Address, Voter: true}}
	g.Ownership = g.reclaim(id.Seat.Column, others, g.share)
	report.Generation, g.Generation, g.Formed, g.Recovered = generation, generation, true, &report
	for _, c := range r.state.all() {
		report.Documents += c.Store.Count(g.counted())
	}
	if r.state.lastWrite > 0 {
		report.LastWrite = new(time.Unix(r.state.lastWrite, 0).UTC())
	}
	// The term must be durable before a state of that term is.
	vote := r.log.State()
	vote.Term, vote.Vote = new(vote.GetTerm()+1), nil
	if err := errors.Join(r.log.Append(nil, vote), r.log.Sync()); err != nil {
		return report, err
	}
	r.state.head.Store(&head{index: index + 1, term: vote.GetTerm(), group: &g})
	_, err = r.state.checkpoint()
	return report, err
}

// applyAll applies the whole log. What the survivor does not know to be committed may have been, and acknowledged.
func (r *replica) applyAll() error {
	last, _ := r.log.LastIndex()
	for next := r.state.head.Load().index + 1; next <= last; {
		entries, err := r.log.Entries(next, last+1, callBytes)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			data := entry.GetData()
			if entry.GetType() != pb.EntryNormal {
				data = nil
			}
			if _, err := r.state.Apply(entry.GetIndex(), entry.GetTerm(), data, nil); err != nil {
				return err
			}
			next++
		}
	}
	return nil
}

// learnSchemas takes from the other columns the collections and fields that this one has lost, and returns
// a log index past all their versions. Else column 0 would make a collection anew, and the others would drop the old one.
func (r *replica) learnSchemas(others []*OwnsReply) (index uint64, err error) {
	index = r.state.head.Load().index
	for _, other := range others {
		if other == nil {
			continue
		}
		for _, name := range slices.Sorted(maps.Keys(other.Schemas)) {
			fields := other.Schemas[name]
			index = max(index, fields.Version) + 1
			if err := r.state.adopt(index, name, fields); err != nil {
				return 0, err
			}
		}
	}
	return index, nil
}

// reclaim returns a recovered column's ownership. It may have lost any part of a move, so the others' word counts:
// it has the slots that none of them has, and drops what it holds of the rest. A column with no row left is spared its share.
func (o Ownership) reclaim(column int, others []*OwnsReply, share func(column int) slot.Set) Ownership {
	next, free, resumed := Ownership{Epoch: o.Epoch}, slot.All(), false
	for number, other := range others {
		switch {
		case number == column:
			continue
		case other == nil:
			free = free.Minus(share(number).Minus(o.counted().Or(o.Readable())))
			continue
		}
		next.Epoch, free = max(next.Epoch, other.Epoch), free.Minus(other.Slots)
		switch {
		case other.Move == nil || other.in(dropping):
		case o.Move != nil && o.Move.Incoming && other.lends(*o.Move), o.in(sealed, released) && o.lends(*other.Move) && !other.in(active):
			resumed = true
		case !other.Move.Incoming || other.Move.From != column:
			free = free.Minus(other.Move.Slots)
		}
	}
	next.Epoch++
	if resumed {
		next.Slots, next.Move = free.Minus(o.Move.Slots).Or(o.Slots.And(o.Move.Slots)), o.Move
	} else if next.Slots = free; !free.Covers(o.held()) {
		next.Move = &move{From: column, To: column, Slots: o.held().Minus(free), Phase: dropping}
	}
	return next
}
