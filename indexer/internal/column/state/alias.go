package state

import (
	"maps"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// MaxAliases bounds the aliases of a cluster.
const MaxAliases = 1024

// Alias is a name that stands for some collections.
type Alias struct {
	// Collections is sorted, and never empty.
	Collections []string `json:"collections"`
	// Write is the one of several collections that takes the requests which need exactly one. It may be empty.
	Write string `json:"write,omitempty"`
}

// Single returns the collection for a request that needs exactly one, or "" if the alias does not say which.
func (a Alias) Single() string {
	if len(a.Collections) == 1 {
		return a.Collections[0]
	}
	return a.Write
}

// Aliases is all aliases of a cluster. Only column 0 has any. A change makes a new value.
type Aliases struct {
	// Changed is the log index of the last change.
	Changed uint64           `json:"changed,omitempty"`
	ByName  map[string]Alias `json:"byName,omitempty"`
}

// AliasChange sets some aliases and removes others, all in one step or not at all.
type AliasChange struct {
	Set    map[string]Alias `json:"set,omitempty"`
	Remove []string         `json:"remove,omitempty"`
}

// Aliases returns the aliases, which the caller must not change.
func (s *State) Aliases() Aliases {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.aliases
}

func (s *State) setAliases(index uint64, byName map[string]Alias) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.aliases = Aliases{Changed: index, ByName: byName}
}

// applyAliasChange returns the new aliases, or a refusal. Removing an alias that does not exist is no error, so that a change can be sent twice.
func (s *State) applyAliasChange(index uint64, change *AliasChange) any {
	next := map[string]Alias{}
	maps.Copy(next, s.Aliases().ByName)
	for _, name := range change.Remove {
		delete(next, name)
	}
	for _, name := range slices.Sorted(maps.Keys(change.Set)) {
		alias := change.Set[name]
		alias.Collections = slices.Compact(slices.Sorted(slices.Values(alias.Collections)))
		if refusal := s.checkAlias(name, alias); refusal != nil {
			return refusal
		}
		next[name] = alias
	}
	if len(next) > MaxAliases {
		return errcode.Errorf(errcode.Conflict, "the cluster would have %d aliases, and may have %d; remove some", len(next), MaxAliases)
	}
	s.setAliases(index, next)
	return s.Aliases()
}

func (s *State) checkAlias(name string, alias Alias) error {
	switch {
	case s.Collection(name) != nil:
		return errcode.Errorf(errcode.Conflict, "%q is the name of a collection; give the alias another, or delete the collection first", name)
	case len(alias.Collections) == 0:
		return errcode.Errorf(errcode.Invalid, "alias %q needs at least one collection", name)
	case alias.Write != "" && !slices.Contains(alias.Collections, alias.Write):
		return errcode.Errorf(errcode.Invalid, "alias %q would write to %q, which is not one of its collections", name, alias.Write)
	}
	for _, collection := range alias.Collections {
		if s.Collection(collection) == nil {
			return errcode.Errorf(errcode.NotFound, "there is no collection %q for alias %q to stand for", collection, name)
		}
	}
	return nil
}

// refuseAliasName keeps a declaration from making or deleting a collection under the name of an alias.
func (s *State) refuseAliasName(name string) error {
	alias, taken := s.Aliases().ByName[name]
	if !taken {
		return nil
	}
	return errcode.Errorf(errcode.Conflict, "%q is an alias of %s; name a collection instead, or remove the alias first", name, strings.Join(alias.Collections, ", "))
}

// dropFromAliases takes a deleted collection out of all aliases, and removes those that stand for nothing else.
func (s *State) dropFromAliases(index uint64, collection string) {
	next, changed := map[string]Alias{}, false
	for name, alias := range s.Aliases().ByName {
		if at := slices.Index(alias.Collections, collection); at >= 0 {
			changed = true
			alias.Collections = slices.Delete(slices.Clone(alias.Collections), at, at+1)
		}
		if alias.Write == collection {
			alias.Write = ""
		}
		if len(alias.Collections) > 0 {
			next[name] = alias
		}
	}
	if changed {
		s.setAliases(index, next)
	}
}
