package column

import (
	"errors"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus/raftlog"
)

// Found makes this empty volume the first member of its column. The others join at its invitation.
func (row *Row) Found(founding client.Founding) error {
	id, first, err := row.founder(founding)
	if err != nil {
		return err
	}
	first.Group.Slots = slot.Share(id.Seat.Column, 1)
	return row.join(id, first)
}

// founder returns the identity and the first state, with no slots, of this volume as the founder of a column.
func (row *Row) founder(founding client.Founding) (identity, checkpoint, error) {
	id := *row.identity.Load()
	address := id.Seat.Target(founding.Plan).Address
	err := checkPlan(founding.Plan, id.Seat.Column)
	switch {
	case err != nil:
	case founding.MemberID != id.Member.String():
		err = errcode.Errorf(errcode.Conflict, "the volume of %s is member %s, and not the one that should found the column", id.Seat, id.Member)
	case id.Seat.Witness || address == "":
		err = errcode.Errorf(errcode.Conflict, "%s is not a row of the plan, and cannot found a column", id.Seat)
	}
	id.ClusterID, id.Group = founding.ClusterID, id.Member
	// The log starts after entry 1, which no member ever holds. So every other member starts from a snapshot.
	first := &group{Members: []member{{ID: id.Member, Place: id.Seat.Place, Address: address, Voter: true}}, Ownership: Ownership{Epoch: 1}}
	// An indexer that is its whole cluster has nobody to agree with.
	if columns := founding.Plan.Columns; len(columns) == 1 && len(columns[0].Rows) == 1 {
		first.Version = compat.Newest
	}
	return id, checkpoint{Index: 1, Term: 1, Group: first.after(1, command{Plan: &founding.Plan})}, err
}

// join gives the empty volume a group and a first state. Writing the identity commits that.
func (row *Row) join(id identity, first checkpoint) error {
	row.lifecycle.Lock()
	defer row.lifecycle.Unlock()
	return row.enter(id, first)
}

func (row *Row) enter(id identity, first checkpoint) error {
	switch current := *row.identity.Load(); {
	case current == id:
		return nil
	case row.closed:
		return errcode.Errorf(errcode.Elsewhere, "%s is stopping", current.Seat)
	case !current.empty() || current.Member != id.Member || current.Seat != id.Seat:
		return errcode.Errorf(errcode.Conflict, "the volume of %s is not the empty one that was meant", current.Seat)
	}
	dir := row.config.Dir
	if err := dir.Sweep(ownedName); err != nil {
		return err
	}
	logDir, err := dir.Sub(logDirName)
	if err != nil {
		return err
	}
	first.Stores = storesName(0)
	if err := errors.Join(raftlog.Create(logDir, first.Index, first.Term), dir.WriteRecord(checkpointName, first.format(), first)); err != nil {
		return err
	}
	if err = row.become(id); err == nil {
		err = row.start()
	}
	row.fail(err)
	return err
}

func (row *Row) become(id identity) error {
	if err := id.save(row.config.Dir); err != nil {
		return err
	}
	row.identity.Store(&id)
	return nil
}

// reset empties the volume, if it is the one named.
func (row *Row) reset(named identity) error {
	row.lifecycle.Lock()
	defer row.lifecycle.Unlock()
	if *row.identity.Load() != named || row.closed {
		return nil
	}
	row.journal.note(true, "VolumeReset", "the volume was removed from its column, and is emptied to join again")
	return row.empty(newIdentity(named.Seat))
}

func (row *Row) empty(id identity) error {
	row.halt()
	// A full disk may have no room for the new identity, and the stores and the log must outlast the old one.
	err := row.config.Dir.Remove(indexesDirName)
	if err == nil {
		err = row.become(id)
	}
	if err == nil {
		row.wreck.Store(nil)
		err = row.config.Dir.Sweep(ownedName)
	}
	row.fail(err)
	return err
}
