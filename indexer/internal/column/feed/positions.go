package feed

import (
	"cmp"
	"maps"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// maxFeeds is how many ordered feeds a collection remembers. Past it, the one
// unused for longest is forgotten, and can go on only under a new name.
const maxFeeds = 10_000

// Position is how far an ordered feed has come in each slot. Slots differ only around a move, since their columns commit a batch apart.
type Position struct {
	// Sequence is for the slots that are not Apart.
	Sequence uint64 `json:"sequence"`
	Apart    []Part `json:"apart,omitempty"`
	// Index is the log index of the feed's last batch.
	Index uint64 `json:"index"`
}

// Part is some slots that have applied a feed up to the same batch.
type Part struct {
	Slots    slot.Set `json:"slots"`
	Sequence uint64   `json:"sequence"`
}

// split appends the parts into which the position divides some slots.
func (p Position) split(parts []Part, slots slot.Set) []Part {
	add := func(slots slot.Set, sequence uint64) {
		if i := slices.IndexFunc(parts, func(part Part) bool { return part.Sequence == sequence }); i >= 0 {
			parts[i].Slots = parts[i].Slots.Or(slots)
		} else if !slots.Empty() {
			parts = append(parts, Part{Slots: slots, Sequence: sequence})
		}
	}
	for _, apart := range p.Apart {
		add(slots.And(apart.Slots), apart.Sequence)
		slots = slots.Minus(apart.Slots)
	}
	add(slots, p.Sequence)
	return parts
}

// with returns the position with some slots as another has them. It forgets about slots that the column does not hold.
func (p Position) with(other Position, slots, held slot.Set) Position {
	next := Position{Index: p.Index}
	if parts := other.split(p.split(nil, held.Minus(slots)), slots); len(parts) > 0 {
		next.Sequence, next.Apart = parts[0].Sequence, append([]Part(nil), parts[1:]...)
	}
	return next
}

// Least returns those of the slots that are furthest behind.
func (p Position) Least(slots slot.Set) (least Part) {
	for i, part := range p.split(nil, slots) {
		if i == 0 || part.Sequence < least.Sequence {
			least = part
		}
	}
	return least
}

// Positions is the replicated state of a collection's feeds in one column, by feed name.
type Positions map[string]Position

// Verdict says what to do with a batch that the log has committed.
type Verdict int

// The verdicts.
const (
	// Next is the batch that the feed waits for: apply it.
	Next Verdict = iota
	// Repeat was applied before.
	Repeat
	// Gap follows a batch that never reached the log.
	Gap
)

// Judge says what to do with a batch for the slots that a column owns, and for Next, which of them lack it.
func (p Positions) Judge(feed string, sequence uint64, owned slot.Set) (Verdict, slot.Set) {
	switch least := p[feed].Least(owned); {
	case sequence <= least.Sequence:
		return Repeat, slot.Set{}
	case sequence > least.Sequence+1:
		return Gap, slot.Set{}
	default:
		return Next, least.Slots
	}
}

// Advance moves some of the slots that a column holds past the batch that was applied at a log index.
func (p Positions) Advance(feed string, applied Part, held slot.Set, index uint64) {
	next := p[feed].with(Position{Sequence: applied.Sequence}, applied.Slots, held)
	next.Index = index
	p[feed] = next
	if len(p) > maxFeeds {
		oldest := feed
		for name, position := range p {
			// Ties go by name, since every row must forget the same feed.
			if cmp.Or(cmp.Compare(position.Index, p[oldest].Index), cmp.Compare(name, oldest)) < 0 {
				oldest = name
			}
		}
		delete(p, oldest)
	}
}

// Adopt gives slots that arrive the positions that they had in their last column. A feed that is not listed there is at its start.
// Feeds that are new here count as the oldest, until they send a batch.
func (p Positions) Adopt(from Positions, arriving, held slot.Set) {
	for name := range from {
		if _, known := p[name]; !known {
			p[name] = Position{}
		}
	}
	names := slices.Collect(maps.Keys(p))
	for _, name := range names {
		p[name] = p[name].with(from[name], arriving, held)
	}
	if len(names) > maxFeeds {
		slices.SortFunc(names, func(a, b string) int {
			return cmp.Or(cmp.Compare(p[a].Index, p[b].Index), cmp.Compare(from[a].Index, from[b].Index), cmp.Compare(a, b))
		})
		for _, name := range names[:len(names)-maxFeeds] {
			delete(p, name)
		}
	}
}
