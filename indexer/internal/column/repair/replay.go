package repair

import (
	"cmp"
	"fmt"
	"iter"
	"math"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// batchName names one batch of an ordered feed.
type batchName struct {
	feed.Name
	sequence uint64
}

// writes yields the log's sound writes, with their indexes.
func (r *repair) writes() iter.Seq2[uint64, *state.Write] {
	return func(yield func(uint64, *state.Write) bool) {
		for _, entry := range r.log.Entries {
			if entry.GetType() != pb.EntryNormal {
				continue
			}
			if c, err := state.DecodeCommand(entry.GetData()); err == nil && c.Write != nil && !yield(entry.GetIndex(), c.Write) {
				return
			}
		}
	}
}

// namesByBirth returns the collections that the log writes to, by the version that created each.
func (r *repair) namesByBirth() map[uint64]string {
	if r.births == nil {
		r.births = map[uint64]string{}
		for _, w := range r.writes() {
			r.births[w.Born] = w.Collection
		}
	}
	return r.births
}

// replay applies the log after the checkpoint. A lone member commits all that it has written, so no entry is left out.
func (r *repair) replay() error {
	lastSent := map[batchName]uint64{}
	for index, w := range r.writes() {
		if w.Feed != "" {
			lastSent[batchName{feed.Name{Collection: w.Collection, Feed: w.Feed}, w.Sequence}] = index
		}
	}
	next := r.start.Index + 1
	for _, entry := range r.log.Entries {
		if entry.GetIndex() < next {
			continue
		}
		if err := cmp.Or(r.bridge(next, entry.GetIndex()), r.ctx.Err()); err != nil {
			return err
		}
		if err := r.apply(entry, lastSent); err != nil {
			return fmt.Errorf("apply log entry %d: %w", entry.GetIndex(), err)
		}
		next = entry.GetIndex() + 1
	}
	if err := r.bridge(next, r.log.Last+1); err != nil {
		return err
	}
	if r.log.OpenEnded {
		r.diverged, r.lastUnknown = true, math.MaxUint64
		r.note("The end of the log cannot be read. Unless a crash cut a write short there, the last writes are lost.")
	}
	for _, c := range r.volume.Collections() {
		// Only in column 0 does a collection's version tell that it came after the loss.
		if r.lastUnknown > 0 && (r.identity.Seat.Column > 0 || c.Mapping().Born <= r.lastUnknown) {
			r.lossesOf(c.Created).incomplete = true
		}
	}
	return nil
}

// bridge deals with the lost entries from one index up to, but not including, another.
func (r *repair) bridge(from, to uint64) error {
	if from >= to {
		return nil
	}
	r.diverged, r.lastLost = true, to-1
	r.report.LostEntries += to - from
	r.noteDamage(disk.Damaged(r.dir.Join(volume.LogDirName), fmt.Sprintf("the entries from %d to %d are lost", from, to-1)))
	if r.volume.Group().Move != nil {
		r.note("Slots were moving when log entry %d was written. Compare the cluster's count of documents with that of your source.", from)
	}
	explained, err := r.takeOut(from, r.log.Remains[from])
	if err != nil {
		return err
	}
	if !explained || to > from+1 {
		r.lastUnknown = to - 1
		r.note("It is not known what all of the log entries from %d to %d held. A change of documents, fields, settings or a collection may be undone.", from, to-1)
	}
	// In column 0, the version that created a collection is the index of its entry.
	for born, name := range r.namesByBirth() {
		if r.identity.Seat.Column == 0 && from <= born && born < to {
			if err := r.createLost(born, name, born); err != nil {
				return err
			}
		}
	}
	return nil
}

// createLost creates a collection whose creation is lost, unless the column has a later version of its name.
func (r *repair) createLost(index uint64, name string, born uint64) error {
	return r.volume.Adopt(index, name, mapping.Mapping{Version: born, Born: born})
}

// takeOut deletes the documents that a lost write has changed, as far as its remains tell. It reports whether those are a write's.
func (r *repair) takeOut(index uint64, remains []byte) (isWrite bool, err error) {
	command, err := state.DecodeCommand(remains)
	w := command.Write
	if err != nil || w == nil {
		return false, nil
	}
	c := r.volume.Collection(w.Collection)
	if c == nil || c.Mapping().Born != w.Born {
		return false, nil
	}
	losses := r.lossesOf(c.Created)
	traces, all := w.Batch.Traces()
	var deletions store.Packer
	for _, trace := range traces {
		storedID, source, err := c.Store.ByKey(trace.Key)
		if err != nil {
			return false, err
		}
		if storedID != nil {
			trace.ID = storedID
			r.keepOutdated(c.Name, storedID, source)
		}
		if trace.ID != nil {
			deletions.Add(trace.Key, trace.ID, nil)
		}
		// A key that nothing bears out is that of a new document, or else is damaged and hides the key of one that stays.
		all = all && trace.ID != nil
		losses.lost[trace.Key] = cmp.Or(string(trace.ID), losses.lost[trace.Key])
	}
	losses.incomplete = losses.incomplete || !all
	return true, r.impose(index, r.volume.Head().Term, c, deletions.Finish(), 0)
}

func (r *repair) apply(entry *pb.Entry, lastSent map[batchName]uint64) error {
	index, term := entry.GetIndex(), entry.GetTerm()
	if entry.GetType() == pb.EntryConfChange {
		changed, members, err := changeMembers(entry, r.volume.Head().Metadata().GetConfState())
		if err == nil {
			_, err = r.volume.Apply(index, term, changed, members)
		}
		return err
	}
	command, err := state.DecodeCommand(entry.GetData())
	if err != nil {
		return err
	}
	if command.Write == nil {
		_, err := r.volume.Apply(index, term, entry.GetData(), nil)
		return err
	}
	w := command.Write
	if r.diverged {
		if err := r.clearWay(index, w, lastSent); err != nil {
			return err
		}
	}
	before := uint64(0)
	if c := r.volume.Collection(w.Collection); c != nil && c.Mapping().Born == w.Born {
		before = c.Store.Last()
	}
	// After a lost checkpoint, the log starts before the end of a store.
	if index <= before {
		return nil
	}
	result, err := r.volume.Apply(index, term, command.Encode(), nil)
	c := r.volume.Collection(w.Collection)
	if err != nil || c == nil || c.Mapping().Born != w.Born || !r.inDoubt(c) {
		return err
	}
	_, refused := result.(error)
	return r.account(c, w, before, refused || w.Versions != nil || w.Operations != nil)
}

// clearWay makes up for the lost entries that a write depends on. That the master took it shows what they were.
func (r *repair) clearWay(index uint64, w *state.Write, lastSent map[batchName]uint64) error {
	w.Epoch = min(w.Epoch, r.volume.Group().Epoch)
	if w.Schema == nil {
		if err := r.createLost(index, w.Collection, w.Born); err != nil {
			return err
		}
	} else if err := r.volume.Adopt(index, w.Collection, *w.Schema); err != nil {
		return err
	}
	c := r.volume.Collection(w.Collection)
	if c == nil || c.Mapping().Born != w.Born || w.Carried != nil {
		return nil
	}
	if w.Feed != "" {
		r.skipLostBatches(index, c, w, lastSent)
	}
	fields := c.Mapping()
	if state.RefuseWrite(c.Name, fields) == nil || r.identity.Seat.Column > 0 || fields.Version >= r.lastLost {
		return nil
	}
	fields.Version, fields.State = r.lastLost, mapping.Writable
	return r.volume.Adopt(index, c.Name, fields)
}

// skipLostBatches moves a write's feed on to just before it, unless the batch that the feed waits for is still to come.
func (r *repair) skipLostBatches(index uint64, c *volume.Collection, w *state.Write, lastSent map[batchName]uint64) {
	name := feed.Name{Collection: c.Name, Feed: w.Feed}
	awaited := r.volume.FeedPosition(name) + 1
	switch {
	case w.Sequence < awaited:
	case index <= c.Store.Last():
		r.volume.SkipFeed(c.Collection, w.Feed, w.Sequence)
	case w.Sequence > awaited && lastSent[batchName{name, awaited}] < index:
		r.volume.SkipFeed(c.Collection, w.Feed, w.Sequence-1)
		if r.lastLost > 0 {
			r.note("The batches from %d to %d of the feed %q to %q are lost. The feed has gone past them, so send their documents outside it.", awaited, w.Sequence-1, w.Feed, c.Name)
		}
	}
}

// account notes which of a write's documents are current again. Of a write that has conditions or was
// refused, those that were not stored are in doubt: they may have been the first time.
func (r *repair) account(c *volume.Collection, w *state.Write, before uint64, conditional bool) error {
	losses := r.lossesOf(c.Created)
	if conditional {
		if err := w.Batch.Each(func(change store.Change) { losses.uncertain[slot.KeyOf(change.ID)] = string(change.ID) }); err != nil {
			return err
		}
	}
	if c.Store.Last() == before {
		return nil
	}
	stored, err := c.Store.Read(store.Cursor{Index: before}, store.Latest, math.MaxInt64)
	if err != nil {
		return err
	}
	defer stored.Release()
	return stored.Each(func(change store.Change) {
		key := slot.KeyOf(change.ID)
		delete(losses.lost, key)
		delete(losses.uncertain, key)
	})
}
