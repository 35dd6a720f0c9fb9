package state

import (
	"cmp"
	"maps"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// maxDeleted is how many deleted collections a column remembers.
const maxDeleted = 1024

// RefusedBy is the error for a request that a collection's state does not allow.
func RefusedBy(name string, state mapping.State, what string) *errcode.Error {
	return errcode.Errorf(errcode.Conflict, "collection %q is in the state %s, and takes no %s", name, state, what)
}

// RefuseWrite returns why a collection takes no changes, if it does not.
func RefuseWrite(name string, fields mapping.Mapping) error {
	if fields.State == mapping.ReadOnly || fields.State == mapping.Stopped {
		return RefusedBy(name, fields.State, "changes")
	}
	return nil
}

// OnlyMapping reports whether the write is only there to bring a schema.
func (w *Write) OnlyMapping() bool { return len(w.Batch) == 0 && w.Feed == "" && w.Carried == nil }

// applyWrite returns how many of the batch's changes met a document.
func (s *State) applyWrite(index, term uint64, w *Write) (any, error) {
	// A request of operations may take several entries, so those are told apart by their results.
	if replaced, repeat := s.Repeated(w.Session, w.Sequence); repeat && w.Operations == nil {
		return replaced, nil
	}
	g := s.Group()
	if w.Epoch != g.Epoch {
		return errcode.Errorf(errcode.Elsewhere, "the column's slots changed while the batch waited"), nil
	}
	if w.Schema != nil {
		if err := s.Adopt(index, w.Collection, *w.Schema); err != nil {
			return nil, err
		}
	}
	c := s.Collection(w.Collection)
	switch {
	case w.OnlyMapping():
		return 0, nil
	case c == nil || c.Mapping().Born != w.Born:
		return errcode.Errorf(errcode.Unavailable, "collection %q was deleted while the batch waited", w.Collection), nil
	case w.Carried != nil:
		return s.applyCarried(index, term, c, w)
	case w.Operations != nil:
		return s.applyOperations(index, term, c, w)
	}
	due := g.Slots
	if w.Feed != "" {
		var verdict feed.Verdict
		verdict, due = c.feeds.Judge(w.Feed, w.Sequence, g.Slots)
		switch verdict {
		case feed.Repeat:
			return 0, nil
		case feed.Gap:
			return errcode.Errorf(errcode.Elsewhere, "an earlier batch of the feed did not reach the log"), nil
		}
	}
	if refusal := RefuseWrite(c.Name, c.Mapping()); refusal != nil {
		return refusal, nil
	}
	var err error
	if w.Versions != nil {
		w.Batch, err = w.stillCurrent(c.Documents)
	} else if due != g.Slots { // Some slots have had this batch, in this column or in their last.
		w.Batch, err = w.Batch.Only(due)
	}
	if err != nil {
		return errcode.Errorf(errcode.Invalid, "%v", err), nil
	}
	replaced, err := s.appendNumbered(index, term, c, w, nil)
	if err != nil {
		return nil, err
	}
	// The position must not show before the changes do: a repeat is acknowledged on its word.
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastWrite = w.At
	if w.Feed != "" {
		c.feeds.Advance(w.Feed, feed.Part{Slots: due, Sequence: w.Sequence}, g.Held(), index)
	} else if w.Session != "" {
		s.sessions.record(w.Session, session{Sequence: w.Sequence, Replaced: replaced, At: w.At})
	}
	return replaced, nil
}

// applyCarried applies the changes of a move, whatever the collection's state.
func (s *State) applyCarried(index, term uint64, c *Collection, w *Write) (any, error) {
	if err := (store.Numbering{Carried: w.Carried.Versions}).Check(w.Batch); err != nil {
		return errcode.Errorf(errcode.Invalid, "%v", err), nil
	}
	replaced, err := s.appendNumbered(index, term, c, w, nil)
	if g := s.Group(); err == nil && g.InPhase(PhaseCopying) {
		s.mu.Lock()
		defer s.mu.Unlock()
		c.copied = w.Carried.Copied
		if w.Carried.Feeds != nil {
			c.feeds.Adopt(w.Carried.Feeds, g.Move.Slots, g.Held())
		}
	}
	return replaced, err
}

// expectSlots prepares the collections for slots that will arrive: nothing of them is copied, and no feed has reached them.
func (s *State) expectSlots(g *Group) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.collections {
		c.copied = 0
		c.feeds.Adopt(nil, g.Move.Slots, g.Held())
	}
}

// applyDeclaration makes the next version of a collection, and returns it.
func (s *State) applyDeclaration(index uint64, d *Declaration) (any, error) {
	if refusal := s.refuseAliasName(d.Collection); refusal != nil {
		return refusal, nil
	}
	fields := s.MappingOf(d.Collection)
	deleting := d.State != nil && *d.State == mapping.Deleted
	switch {
	case d.Switch > 0:
		fields, _ = fields.Switch(index, d.Switch)
		return fields, s.Adopt(index, d.Collection, fields)
	case deleting && fields.Version == 0:
		return errcode.Errorf(errcode.NotFound, "there is no collection %q to delete", d.Collection), nil
	case deleting && !fields.Exists():
		return fields, nil
	case deleting:
		s.dropFromAliases(index, d.Collection)
		fields = mapping.Mapping{Version: index, Born: fields.Born, State: mapping.Deleted}
		return fields, s.Adopt(index, d.Collection, fields)
	case !fields.Exists() && len(s.Collections()) >= maxCollections:
		return errcode.Errorf(errcode.Conflict, "the cluster has %d collections, which is the limit", maxCollections), nil
	case !fields.Exists():
		fields = mapping.Mapping{Version: index, Born: index}
	}
	inferred := func(field mapping.Field) bool { return !field.Declared }
	if refusal := RefuseWrite(d.Collection, fields); refusal != nil && slices.ContainsFunc(d.Fields, inferred) {
		return refusal, nil
	}
	grown, changed, conflict := fields.Declare(index, mapping.Declaration{Fields: d.Fields, Changes: d.Changes})
	if conflict != nil {
		return errcode.Errorf(errcode.Conflict, "%v", conflict), nil
	}
	if d.State != nil && *d.State != grown.State {
		grown.State, changed = *d.State, true
	}
	if d.Locations != nil && !slices.EqualFunc(d.Locations, grown.Locations, mapping.Location.Equal) {
		grown.Locations, grown.Crawled, changed = d.Locations, true, true
	}
	if changed {
		grown.Version = index
	}
	return grown, s.Adopt(index, d.Collection, grown)
}

// Adopt takes a version of a collection that column 0 has made, if it is newer. That may create, replace or delete it.
func (s *State) Adopt(index uint64, name string, fields mapping.Mapping) error {
	if fields.Version <= s.MappingOf(name).Version {
		return nil
	}
	old := s.Collection(name)
	if old != nil && fields.Exists() && fields.Born == old.Mapping().Born {
		old.updateOrders(func(orders *catalog.Orders) { orders.Fields = fields })
		if fields.Crawled || len(fields.Next) > 0 {
			s.Changed.Broadcast()
		}
		return nil
	}
	var created *Collection
	if fields.Exists() {
		var err error
		if created, err = s.openCollection(collectionRecord{Name: name, Created: index, Schema: fields}); err != nil {
			return err
		}
	}
	s.mu.Lock()
	delete(s.collections, name)
	delete(s.deleted, name)
	if created != nil {
		s.collections[name] = created
	} else if s.deleted[name] = fields; len(s.deleted) > maxDeleted {
		delete(s.deleted, slices.MinFunc(slices.Collect(maps.Keys(s.deleted)), func(a, b string) int { return cmp.Compare(s.deleted[a].Version, s.deleted[b].Version) }))
	}
	s.mu.Unlock()
	if old != nil {
		old.Documents.Drop()
	}
	s.Changed.Broadcast()
	return nil
}

// applyOrder records a request, and returns its log index.
func (s *State) applyOrder(index uint64, o *Order) uint64 {
	for _, c := range s.Collections() {
		if o.Collection != "" && o.Collection != c.Name {
			continue
		}
		c.updateOrders(func(orders *catalog.Orders) {
			switch o.Task {
			case client.TaskMerge:
				orders.Requests.Merge = index
			case client.TaskReset:
				orders.Requests.Reset = index
			case client.TaskReindex:
				if o.Partition >= 0 && int(o.Partition) < len(orders.Requests.Reindex) {
					orders.Requests.Reindex[o.Partition] = index
				}
			}
		})
	}
	return index
}

// stillCurrent returns the changes of a write that names versions, but for those whose document has gone on to a later one.
func (w *Write) stillCurrent(documents Documents) (store.Batch, error) {
	versions := w.Versions
	return w.Batch.Unless(func(change store.Change) bool {
		if len(versions) == 0 {
			return true
		}
		latest := documents.Current(change.ID) == versions[0]
		versions = versions[1:]
		return !latest
	})
}
