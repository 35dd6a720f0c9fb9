package state

import (
	"cmp"
	"maps"
	"slices"
)

// A session is forgotten once it has been idle for sessionLife seconds, which is far longer
// than a sender repeats a batch. Only past maxSessions do the oldest go sooner.
const (
	sessionLife = 10 * 60
	sweepEvery  = 256
	maxSessions = 1 << 16
)

// session is the last batch with no order that a sender has had applied under one name.
type session struct {
	Sequence uint64 `json:"sequence"`
	Replaced int    `json:"replaced,omitempty"`
	// At is as in the write.
	At int64 `json:"at"`
	// Results is set for a request of operations, as operation.Results encodes them. Index is the log index of its last round.
	Results []byte `json:"results,omitempty"`
	Index   uint64 `json:"index,omitempty"`
}

// sessions is replicated state, so what it forgets depends on the log alone.
type sessions map[string]session

func (s sessions) record(name string, last session) {
	_, known := s[name]
	s[name] = last
	if known || len(s)%sweepEvery != 0 {
		return
	}
	maps.DeleteFunc(s, func(_ string, other session) bool { return other.At < last.At-sessionLife })
	if len(s) >= maxSessions {
		byAge := slices.SortedFunc(maps.Keys(s), func(a, b string) int { return cmp.Or(cmp.Compare(s[a].At, s[b].At), cmp.Compare(a, b)) })
		for _, oldest := range byAge[:maxSessions/8] {
			delete(s, oldest)
		}
	}
}

// Repeated reports whether a session's batch must not be applied, because it has been or its sender has gone on without it.
func (s *State) Repeated(name string, sequence uint64) (replaced int, repeat bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	last, known := s.sessions[name]
	return last.Replaced, known && sequence <= last.Sequence
}
