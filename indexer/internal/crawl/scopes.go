package crawl

import (
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
)

// scopes are the directories that a request names. None stand for all.
type scopes []scope

type scope struct {
	spelling
	shallow, ignoreCase bool
}

// spelling is a path in both forms that a scope may compare. Each is made once, since a directory meets every scope of every priority.
type spelling struct{ exact, lower string }

func spellingOf(directory string) spelling {
	exact := spell(directory)
	return spelling{exact, strings.ToLower(exact)}
}

func newScopes(named []client.Scope) (all scopes) {
	for _, one := range named {
		all = append(all, scope{spelling{one.Path, strings.ToLower(one.Path)}, one.Shallow, one.IgnoreCase})
	}
	return all
}

// cover reports whether the files directly in a directory are within any of the scopes.
func (all scopes) cover(directory spelling) bool {
	return len(all) == 0 || slices.ContainsFunc(all, func(one scope) bool {
		name, top := directory.exact, one.exact
		if one.ignoreCase {
			name, top = directory.lower, one.lower
		}
		return name == top || !one.shallow && within(name, top)
	})
}

// lieWithin reports whether the way to any of the scopes may lead through a directory.
func (all scopes) lieWithin(directory spelling) bool {
	return slices.ContainsFunc(all, func(one scope) bool { return within(one.lower, directory.lower) })
}
