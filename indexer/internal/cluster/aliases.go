package cluster

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// Aliases returns all aliases, with every change that was acknowledged before.
func (r *Router) Aliases(ctx context.Context) (map[string]state.Alias, error) {
	return r.readAliases(ctx, false)
}

// ChangeAliases sets and removes aliases in one step. Once it returns, no request follows the old ones.
func (r *Router) ChangeAliases(ctx context.Context, change state.AliasChange) (map[string]state.Alias, error) {
	if err := r.row.RequireVersion(ctx, compat.V2, "aliases"); err != nil {
		return nil, err
	}
	l, err := r.layout()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	aliases, err := callMaster(ctx, l, 0, column.ChangeAliases, &change)
	if err != nil {
		return nil, err
	}
	return aliases.ByName, nil
}

// Resolve returns the one collection that a name stands for. A name that is no alias comes back as it is.
// With allowStale, the last known aliases will do while column 0 has no master.
func (r *Router) Resolve(ctx context.Context, name string, allowStale bool) (string, error) {
	if r.mappingOf(name).Exists() {
		return name, nil
	}
	aliases, err := r.readAliases(ctx, allowStale)
	alias, isAlias := aliases[name]
	switch {
	case err != nil || !isAlias:
		return name, err
	case alias.Single() == "":
		return "", errcode.Errorf(errcode.Invalid, "alias %q stands for the collections %s, and this request needs one; name it, or give the alias a write collection",
			name, strings.Join(alias.Collections, ", "))
	}
	return alias.Single(), nil
}

// replaceAliases returns the names with each alias replaced by its collections. They all come from one state of the aliases.
func (r *Router) replaceAliases(ctx context.Context, names []string) ([]string, error) {
	if !slices.ContainsFunc(names, func(name string) bool { return !r.mappingOf(name).Exists() }) {
		return names, nil
	}
	aliases, err := r.readAliases(ctx, true)
	var replaced []string
	for _, name := range names {
		if alias, isAlias := aliases[name]; isAlias {
			replaced = append(replaced, alias.Collections...)
		} else {
			replaced = append(replaced, name)
		}
	}
	return replaced, err
}

// readAliases asks column 0 for a row with a lease, and waits through an election.
// Without one it fails, or with allowStale returns the newest aliases that any row has told this one.
func (r *Router) readAliases(ctx context.Context, allowStale bool) (map[string]state.Alias, error) {
	started := time.Now()
	for {
		l, err := r.layout()
		if err != nil {
			return nil, err
		}
		aliases, fresh, soon := l.askForAliases(ctx)
		waited := time.Since(started)
		switch {
		// At the first version there is no alias, and column 0 may not know the call.
		case fresh, r.row.ClusterVersion() < compat.V2:
			return aliases.ByName, nil
		case allowStale && (!soon || waited > column.LeaseGap):
			return aliases.ByName, nil
		case waited > masterWait || l.cutOff(0) || !notify.Pause(ctx, retryInterval):
			return nil, errcode.Errorf(errcode.Unavailable, "column 0, which knows the collections and aliases, has no master that %s reaches", r.row.Seat())
		}
	}
}

// askForAliases tries each row of column 0 once, until one has a lease. soon is true if one expects a lease shortly.
func (l *layout) askForAliases(ctx context.Context) (newest state.Aliases, fresh, soon bool) {
	if known := l.aliases.Load(); known != nil {
		newest = *known
	}
	rows, _ := l.rows(0, l.row.Seat().Row)
	for _, row := range rows {
		reply, err := column.ReadAliases.Call(ctx, l.row.Endpoint, l.target(0, state.Place{Row: row}), &column.AliasesRequest{Changed: newest.Changed})
		if err != nil {
			continue
		}
		// After a recovery of column 0, the right aliases can be older ones.
		if reply.Changed > newest.Changed || reply.Fresh && reply.Changed != newest.Changed {
			newest = reply.Aliases
			l.aliases.Store(&reply.Aliases)
		}
		if reply.Fresh {
			return newest, true, false
		}
		soon = soon || reply.Soon
	}
	return newest, false, soon
}
