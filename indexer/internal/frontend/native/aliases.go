package native

import (
	"maps"
	"net/http"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

func (a *api) aliasRoutes() []route {
	return []route{
		{
			name: "collections", role: access.Read, filtered: true, method: http.MethodGet, path: "/v1/collections", serve: a.listCollections,
			summary: "List the collections that the caller may read.", replies: ok(client.CollectionList{}),
		},
		{
			name: "aliases", role: access.Read, filtered: true, method: http.MethodGet, path: "/v1/aliases", serve: a.listAliases,
			summary: "List the aliases that the caller may read.", replies: ok(client.AliasList{}),
		},
		{
			name: "changeAliases", method: http.MethodPost, path: "/v1/aliases", serve: a.changeAliases,
			summary: "Set and remove aliases, all in one step or not at all.", request: client.AliasChange{}, replies: ok(client.AliasList{}),
		},
	}
}

// admitAnyToken is admit for a route whose reply is filtered.
func (a *api) admitAnyToken(r *http.Request, _ access.Role, _ string) error {
	_, err := a.identify(r)
	return err
}

// mayRead returns a function that reports whether the caller may read a collection or an alias.
func (a *api) mayRead(c *call) func(name string) bool {
	grants, _ := a.identify(c.Request) // The call has been admitted.
	return func(name string) bool { return grants.Allow(access.Read, name) }
}

func (a *api) listCollections(c *call) error {
	collections, err := a.router.Collections(c.Context())
	if err != nil {
		return err
	}
	aliases, err := a.router.Aliases(c.Context())
	if err != nil {
		return err
	}
	mayRead := a.mayRead(c)
	aliasesOf := map[string][]string{}
	for _, alias := range aliasList(aliases, mayRead).Aliases {
		for _, name := range alias.Collections {
			aliasesOf[name] = append(aliasesOf[name], alias.Name)
		}
	}
	list := client.CollectionList{Collections: []client.CollectionSummary{}}
	for _, name := range slices.Sorted(maps.Keys(collections)) {
		if mayRead(name) {
			list.Collections = append(list.Collections, client.CollectionSummary{Name: name, State: column.StateName(collections[name].State), Aliases: aliasesOf[name]})
		}
	}
	return c.reply(http.StatusOK, list)
}

func (a *api) listAliases(c *call) error {
	aliases, err := a.router.Aliases(c.Context())
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, aliasList(aliases, a.mayRead(c)))
}

func (a *api) changeAliases(c *call) error {
	request, err := decode[client.AliasChange](a, c)
	if err != nil {
		return err
	}
	change, err := parseAliasChange(request)
	if err != nil {
		return err
	}
	aliases, err := a.router.ChangeAliases(c.Context(), change)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, aliasList(aliases, a.mayRead(c)))
}

func parseAliasChange(request client.AliasChange) (state.AliasChange, error) {
	change := state.AliasChange{Set: map[string]state.Alias{}, Remove: request.Remove}
	changed := slices.Clone(request.Remove)
	var collections []string
	for _, alias := range request.Set {
		change.Set[alias.Name] = state.Alias{Collections: alias.Collections, Write: alias.Write}
		changed, collections = append(changed, alias.Name), append(collections, alias.Collections...)
	}
	if len(changed) == 0 {
		return change, invalid("the change has no alias to set or to remove")
	}
	for _, name := range slices.Concat(changed, collections) {
		if !collectionName.MatchString(name) {
			return change, invalid("%.80q cannot name an alias or a collection: use 1 to 63 letters, digits, dots, hyphens and underscores, with a letter or digit first", name)
		}
	}
	slices.Sort(changed)
	for i := 1; i < len(changed); i++ {
		if changed[i] == changed[i-1] {
			return change, invalid("the change names the alias %q twice; setting an alias replaces it", changed[i])
		}
	}
	return change, nil
}

func aliasList(aliases map[string]state.Alias, include func(name string) bool) client.AliasList {
	list := client.AliasList{Aliases: []client.Alias{}}
	for _, name := range slices.Sorted(maps.Keys(aliases)) {
		if include(name) {
			list.Aliases = append(list.Aliases, client.Alias{Name: name, Collections: aliases[name].Collections, Write: aliases[name].Write})
		}
	}
	return list
}
