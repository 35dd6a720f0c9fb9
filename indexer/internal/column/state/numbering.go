package state

import (
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

const (
	// clockEpoch is 2020-01-01 in microseconds since 1970.
	clockEpoch = 1577836800 * 1_000_000
	// maxClock is in the year 2162, and leaves half of all version numbers above it.
	maxClock = 1 << 52
	// lostChanges is far more than a recovery can lose of one slot.
	lostChanges = 1 << 28
)

// VersionClock returns a time as the Clock of a Write, which is never 0.
func VersionClock(now time.Time) uint64 {
	return uint64(min(max(now.UnixMicro()-clockEpoch, 1), maxClock))
}

// numbering is how a column gives out the version numbers of one collection. A change gets Base plus its sequence number.
//
// Sequence numbers only rise, so no version repeats while the column knows all that an id has had. A move keeps that true,
// by raising Base above every version of its source. The column cannot know the versions that a recovery has lost, nor those of an
// earlier collection of the name, nor those of the cluster that a backup came from. So Base goes up to the master's clock wherever one
// of those may lie behind: in each new term, and in an empty collection. No slot takes a write every microsecond, so the clock outruns them.
type numbering struct {
	Base uint64 `json:"base"`
	// Term is that of the last write with a clock.
	Term uint64 `json:"term,omitempty"`
}

// before returns the numbering for a write, given the master's clock.
func (n numbering) before(clock, term uint64, g *Group, documents Documents) numbering {
	newTerm := n.Term != term
	if !newTerm && !documents.Empty() {
		return n
	}
	next := numbering{Base: max(n.Base, clock), Term: term}
	// After a recovery, a clock that is behind must not leave the base where it was.
	if newTerm && g.Generation > 0 && clock <= n.Base+documents.HighestSequence() {
		next.Base = n.Base + lostChanges
	}
	return next
}

// appendNumbered stores a write's batch, and gives its changes their version numbers. report may be nil.
func (s *State) appendNumbered(index, term uint64, c *Collection, w *Write, report func(version uint64)) (replaced int, err error) {
	next := c.numbering
	if w.Clock != 0 {
		next = next.before(w.Clock, term, s.Group(), c.Documents)
	}
	w.Numbering = store.Numbering{Report: report}
	if w.Carried != nil {
		next.Base, w.Numbering.Carried = max(next.Base, w.Carried.Floor), w.Carried.Versions
	}
	w.Numbering.Base = next.Base
	s.mu.Lock()
	c.numbering = next
	s.mu.Unlock()
	return c.Documents.Append(index, w)
}

// VersionFloor returns a number from which another column can go on, as this one would at its next write in a term.
// So it is above the versions that a recovery has lost too, even if nothing has been written since.
func (s *State) VersionFloor(c *Collection, term uint64, now time.Time) uint64 {
	s.mu.RLock()
	current := c.numbering
	s.mu.RUnlock()
	return current.before(VersionClock(now), term, s.Group(), c.Documents).Base + c.Documents.HighestSequence()
}

// HighestVersion returns a number that no version which this column remembers of the collection has passed.
func (s *State) HighestVersion(c *Collection) uint64 {
	sequence := c.Documents.HighestSequence()
	s.mu.RLock()
	defer s.mu.RUnlock()
	return c.numbering.Base + sequence
}
