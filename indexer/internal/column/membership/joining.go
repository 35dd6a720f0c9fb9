package membership

import (
	"errors"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus/raftlog"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// Found makes this empty volume the first member of its column. The others join at its invitation.
func (l *Lifecycle) Found(founding client.Founding) error {
	id, first, err := l.founder(founding)
	if err != nil {
		return err
	}
	first.Group.Slots = slot.Share(id.Seat.Column, 1)
	return l.join(id, first)
}

// founder returns the identity and the first state, with no slots, of this volume as the founder of a column.
func (l *Lifecycle) founder(founding client.Founding) (volume.Identity, state.Checkpoint, error) {
	id := *l.identity.Load()
	address := id.Seat.Target(founding.Plan).Address
	err := state.CheckPlan(founding.Plan, id.Seat.Column)
	switch {
	case err != nil:
	case founding.MemberID != id.Member.String():
		err = errcode.Errorf(errcode.Conflict, "the volume of %s is member %s, and not the one that should found the column", id.Seat, id.Member)
	case id.Seat.Witness || address == "":
		err = errcode.Errorf(errcode.Conflict, "%s is not a row of the plan, and cannot found a column", id.Seat)
	}
	id.ClusterID, id.Group = founding.ClusterID, id.Member
	// The log starts after entry 1, which no member ever holds. So every other member starts from a snapshot.
	first := &state.Group{Members: []state.Member{{ID: id.Member, Place: id.Seat.Place, Address: address, Voter: true}}, Ownership: state.Ownership{Epoch: 1}}
	// An indexer that is its whole cluster has nobody to agree with.
	if columns := founding.Plan.Columns; len(columns) == 1 && len(columns[0].Rows) == 1 {
		first.Version = compat.Newest
	}
	return id, state.Checkpoint{Index: 1, Term: 1, Group: first.After(1, state.Command{Plan: &founding.Plan})}, err
}

// join gives the empty volume a group and a first state. Writing the identity commits that.
func (l *Lifecycle) join(id volume.Identity, first state.Checkpoint) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.joinLocked(id, first)
}

func (l *Lifecycle) joinLocked(id volume.Identity, first state.Checkpoint) error {
	switch current := *l.identity.Load(); {
	case current == id:
		return nil
	case l.closed:
		return errcode.Errorf(errcode.Elsewhere, "%s is stopping", current.Seat)
	case !current.Empty() || current.Member != id.Member || current.Seat != id.Seat:
		return errcode.Errorf(errcode.Conflict, "the volume of %s is not the empty one that was meant", current.Seat)
	}
	dir := l.dir
	if err := dir.Sweep(volume.OwnedName); err != nil {
		return err
	}
	logDir, err := dir.Sub(volume.LogDirName)
	if err != nil {
		return err
	}
	first.Stores = volume.StoresName(0)
	if err := errors.Join(raftlog.Create(logDir, first.Index, first.Term), dir.WriteRecord(volume.CheckpointName, first.Format(), first)); err != nil {
		return err
	}
	if err = l.saveIdentity(id); err == nil {
		err = l.start()
	}
	l.fail(err)
	return err
}

func (l *Lifecycle) saveIdentity(id volume.Identity) error {
	if err := id.Save(l.dir); err != nil {
		return err
	}
	l.identity.Store(&id)
	return nil
}

// reset empties the volume, if it is the one named.
func (l *Lifecycle) reset(named volume.Identity) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if *l.identity.Load() != named || l.closed {
		return nil
	}
	l.Journal.Record(true, "VolumeReset", "the volume was removed from its column, and is emptied to join again")
	return l.wipe(volume.NewIdentity(named.Seat))
}

func (l *Lifecycle) wipe(id volume.Identity) error {
	l.halt()
	// A full disk may have no room for the new identity, and the stores and the log must outlast the old one.
	err := l.dir.Remove(volume.IndexesDirName)
	if err == nil {
		err = l.saveIdentity(id)
	}
	if err == nil {
		l.fatalDamage.Store(nil)
		err = l.dir.Sweep(volume.OwnedName)
	}
	l.fail(err)
	return err
}
