package crawl

import (
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// priorityLife is how long a prioritization lasts unless it is sent again.
const priorityLife = 5 * time.Minute

// level is a priority of MS-WSP 2.2.3.31, by its number there.
type level uint8

const (
	foreground level = iota
	high
	low
	ordinary
)

var levelNames = [...]client.Priority{client.PriorityForeground, client.PriorityHigh, client.PriorityLow, client.PriorityDefault}

type priority struct {
	name   string
	level  level
	scopes scopes
	until  time.Time
}

// priorities are those of one collection. A list never changes.
type priorities []priority

// at leaves out those that have lapsed.
func (p priorities) at(now time.Time) priorities {
	return slices.DeleteFunc(slices.Clone(p), func(one priority) bool { return now.After(one.until) })
}

// with returns the priorities after a request, and the level that it has among them.
func (p priorities) with(request client.Prioritization, now time.Time) (priorities, client.Priority, error) {
	number := slices.Index(levelNames[:], request.Priority)
	if number < 0 {
		return nil, "", invalid("there is no priority %.40q", request.Priority)
	}
	asked := priority{name: request.Name, level: level(number), scopes: newScopes(request.Scopes), until: now.Add(priorityLife)}
	next, place := slices.Clone(p), slices.IndexFunc(p, func(one priority) bool { return one.name == asked.name })
	holder := slices.IndexFunc(p, func(one priority) bool { return one.level == foreground })
	switch {
	case asked.level != foreground:
	case request.Renew && place >= 0:
		asked.level = min(p[place].level, high)
	case request.Renew && holder >= 0: // A new master has not heard of the request.
		asked.level = high
	case holder >= 0:
		next[holder].level = high
	}
	switch {
	case asked.level == ordinary:
		next = slices.DeleteFunc(next, func(one priority) bool { return one.name == asked.name })
	case place >= 0:
		next[place] = asked
	case len(next) >= maxPriorities:
		return nil, "", errcode.Errorf(errcode.Busy, "the collection has %d prioritizations, which is the limit; end one with the priority default", maxPriorities)
	default:
		next = append(next, asked)
	}
	return next, levelNames[asked.level], nil
}

func (p priority) same(other priority) bool {
	return p.level == other.level && slices.Equal(p.scopes, other.scopes)
}

// of returns the level of the files directly in a directory.
func (p priorities) of(directory string) level { return p.best(directory, scopes.cover) }

// urgency is the best level of the files in a directory, or of a scope that is reached through it.
func (p priorities) urgency(directory string) level {
	return min(p.of(directory), p.best(directory, scopes.lieWithin))
}

func (p priorities) best(directory string, applies func(scopes, spelling) bool) level {
	best := ordinary
	if len(p) == 0 {
		return best
	}
	spelled := spellingOf(directory)
	for _, one := range p {
		if one.level < best && applies(one.scopes, spelled) {
			best = one.level
		}
	}
	return best
}
