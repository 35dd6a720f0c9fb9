package column

import (
	"cmp"
	"maps"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// maxDeleted is how many deleted collections a column remembers.
const maxDeleted = 1024

func refusedBy(name string, state mapping.State, what string) *errcode.Error {
	return errcode.Errorf(errcode.Conflict, "collection %q is in the state %s, and takes no %s", name, state, what)
}

// refuseWrite returns why a collection takes no changes, if it does not.
func refuseWrite(name string, fields mapping.Mapping) error {
	if fields.State == mapping.ReadOnly || fields.State == mapping.Stopped {
		return refusedBy(name, fields.State, "changes")
	}
	return nil
}

// adoption reports whether the write is only there to bring a schema.
func (w *write) adoption() bool { return len(w.batch) == 0 && w.Feed == "" && w.Carried == nil }

// write returns how many of the batch's changes met a document.
func (s *state) write(index uint64, w *write) (any, error) {
	if replaced, repeat := s.repeated(w.Session, w.Sequence); repeat {
		return replaced, nil
	}
	g := s.group()
	if w.Epoch != g.Epoch {
		return errcode.Errorf(errcode.Elsewhere, "the column's slots changed while the batch waited"), nil
	}
	if w.Schema != nil {
		if err := s.adopt(index, w.Collection, *w.Schema); err != nil {
			return nil, err
		}
	}
	c := s.collection(w.Collection)
	switch {
	case w.adoption():
		return 0, nil
	case c == nil || c.fields().Born != w.Born:
		return errcode.Errorf(errcode.Unavailable, "collection %q was deleted while the batch waited", w.Collection), nil
	case w.Carried != nil:
		return s.carry(index, c, w)
	}
	due := g.Slots
	if w.Feed != "" {
		var verdict feed.Verdict
		switch verdict, due = c.feeds.Judge(w.Feed, w.Sequence, g.Slots); verdict {
		case feed.Repeat:
			return 0, nil
		case feed.Gap:
			return errcode.Errorf(errcode.Elsewhere, "an earlier batch of the feed did not reach the log"), nil
		}
	}
	if refusal := refuseWrite(c.name, c.fields()); refusal != nil {
		return refusal, nil
	}
	var err error
	if w.Versions != nil {
		w.batch, err = w.due(c.Store)
	} else if due != g.Slots { // Some slots have had this batch, in this column or in their last.
		w.batch, err = w.batch.Only(due)
	}
	if err != nil {
		return errcode.Errorf(errcode.Invalid, "%v", err), nil
	}
	replaced, err := s.store(index, c, w)
	if err != nil {
		return nil, err
	}
	// The position must not show before the changes do: a repeat is acknowledged on its word.
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lastWrite = w.At; w.Feed != "" {
		c.feeds.Advance(w.Feed, feed.Part{Slots: due, Sequence: w.Sequence}, g.held(), index)
	} else if w.Session != "" {
		s.sessions.record(w.Session, session{Sequence: w.Sequence, Replaced: replaced, At: w.At})
	}
	return replaced, nil
}

func (s *state) store(index uint64, c *collection, w *write) (replaced int, err error) {
	if replaced, err = c.Store.Append(index, w.batch); err != nil {
		return 0, err
	}
	changes, _, _ := w.batch.Count() // Append has checked it.
	s.dirtyChanges += changes
	s.operations.Add(int64(changes))
	s.trace(index, w)
	c.Poke()
	return replaced, nil
}

// carry applies the changes of a move, whatever the collection's state.
func (s *state) carry(index uint64, c *collection, w *write) (any, error) {
	replaced, err := s.store(index, c, w)
	if g := s.group(); err == nil && g.in(copying) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if c.copied = w.Carried.Copied; w.Carried.Feeds != nil {
			c.feeds.Adopt(w.Carried.Feeds, g.Move.Slots, g.held())
		}
	}
	return replaced, err
}

// expect prepares the collections for slots that will arrive: nothing of them is copied, and no feed has reached them.
func (s *state) expect(g *group) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.collections {
		c.copied = 0
		c.feeds.Adopt(nil, g.Move.Slots, g.held())
	}
}

// declare makes the next version of a collection, and returns it.
func (s *state) declare(index uint64, d *Declaration) (any, error) {
	fields := s.schemaOf(d.Collection)
	deleting := d.State != nil && *d.State == mapping.Deleted
	switch {
	case deleting && fields.Version == 0:
		return errcode.Errorf(errcode.NotFound, "there is no collection %q to delete", d.Collection), nil
	case deleting && !fields.Exists():
		return fields, nil
	case deleting:
		fields = mapping.Mapping{Version: index, Born: fields.Born, State: mapping.Deleted}
		return fields, s.adopt(index, d.Collection, fields)
	case !fields.Exists() && len(s.all()) >= maxCollections:
		return errcode.Errorf(errcode.Conflict, "the cluster has %d collections, which is the limit", maxCollections), nil
	case !fields.Exists():
		fields = mapping.Mapping{Version: index, Born: index}
	}
	grown, changed := fields.With(d.Fields...)
	for _, field := range d.Fields {
		switch has, ok := grown.Lookup(field.Name); {
		case !field.Declared:
			if refusal := refuseWrite(d.Collection, fields); refusal != nil {
				return refusal, nil
			}
		case !ok:
			return errcode.Errorf(errcode.Conflict, "field %q would be one more than the %d that a collection can have", field.Name, mapping.MaxFields), nil
		case has.Type != field.Type:
			return errcode.Errorf(errcode.Conflict, "field %q has type %s, which cannot change; use another field or collection", field.Name, has.Type), nil
		}
	}
	if d.State != nil && *d.State != grown.State {
		grown.State, changed = *d.State, true
	}
	if d.Locations != nil && !slices.EqualFunc(d.Locations, grown.Locations, client.Location.Equal) {
		grown.Locations, grown.Crawled, changed = d.Locations, true, true
	}
	if changed {
		grown.Version = index
	}
	return grown, s.adopt(index, d.Collection, grown)
}

// adopt takes a version of a collection that column 0 has made, if it is newer. That may create, replace or delete it.
func (s *state) adopt(index uint64, name string, fields mapping.Mapping) error {
	if fields.Version <= s.schemaOf(name).Version {
		return nil
	}
	old := s.collection(name)
	if old != nil && fields.Exists() && fields.Born == old.fields().Born {
		old.order(func(orders *catalog.Orders) { orders.Fields = fields })
		if fields.Crawled {
			s.changed.Broadcast()
		}
		return nil
	}
	var created *collection
	if fields.Exists() {
		var err error
		if created, err = openCollection(collectionRecord{Name: name, Created: index, Schema: fields}, s.stores, s.indexes, s.workshop); err != nil {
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
		// Its files can go once a checkpoint has no use for them.
		old.close()
		s.checkpointDue = true
	}
	s.changed.Broadcast()
	return nil
}

// order records a request, and returns its log index.
func (s *state) order(index uint64, o *Order) uint64 {
	for _, c := range s.all() {
		if o.Collection != "" && o.Collection != c.name {
			continue
		}
		c.order(func(orders *catalog.Orders) {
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
