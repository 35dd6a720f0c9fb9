package cluster

import (
	"context"
	"path"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
)

// MaxNames bounds the names and patterns of one search.
const MaxNames = 256

// IsPattern reports whether a name has a *, which stands for any characters.
func IsPattern(name string) bool { return strings.Contains(name, "*") }

// Expand turns the names and patterns that a user gave into names of collections, sorted and without repeats. It is the one place that does.
//
// A pattern stands for the collections that match it, that take searches, and that visible accepts. It may stand for none.
// An alias stands for its collections. Any other name is kept, and the search reports it if it does not exist. The caller must check the user's rights to those.
func (r *Router) Expand(ctx context.Context, names []string, visible func(collection string) bool) ([]string, error) {
	if len(names) > MaxNames {
		return nil, errcode.Errorf(errcode.Invalid, "a search can name %d collections and patterns at most", MaxNames)
	}
	if len(names) == 1 && r.mappingOf(names[0]).Exists() {
		return names, nil
	}
	expanded, err := r.replaceAliases(ctx, slices.DeleteFunc(slices.Clone(names), IsPattern))
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(names, IsPattern) {
		all, err := r.Collections(ctx)
		if err != nil {
			return nil, err
		}
		for collection, fields := range all {
			if column.TakesSearches(fields) && matchesAny(names, collection) && visible(collection) {
				expanded = append(expanded, collection)
			}
		}
	}
	slices.Sort(expanded)
	return slices.Compact(expanded), nil
}

// matchesAny relies on the frontend, which lets no other character into a name that is special to path.Match.
func matchesAny(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		matches, _ := path.Match(pattern, name)
		return matches
	})
}
