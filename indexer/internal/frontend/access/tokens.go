package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/internal/tokenfile"
)

// Role is what a caller may do. Each includes those after it.
type Role int

// The roles. Admin is the zero value, so that a route that names no role needs the strongest.
const (
	Admin Role = iota
	Write
	Read
	// Anyone needs no credentials.
	Anyone
)

var roleNames = []string{Admin: "admin", Write: "write", Read: "read", Anyone: "anyone"}

func (r Role) String() string { return roleNames[r] }

// Grant is a role in some collections.
type Grant struct {
	Role Role
	// Collections is empty for the whole cluster.
	Collections []string
}

// Grants is all that one caller may do. A token that is in several files has the grant of each.
type Grants []Grant

// Allow reports whether the caller has the role in a collection, or with "" in the whole cluster.
func (g Grants) Allow(role Role, collection string) bool {
	return slices.ContainsFunc(g, func(grant Grant) bool {
		return grant.Role <= role && (len(grant.Collections) == 0 || slices.Contains(grant.Collections, collection))
	})
}

type token struct {
	digest [sha256.Size]byte
	grant  Grant
}

// Tokens are those of a directory with one file for each, named ROLE or ROLE.ANYTHING.
type Tokens struct {
	watcher
	byFile atomic.Pointer[map[string]token]
}

// LoadTokens reads the directory. A bad file is logged and passed over, but there must be a good one.
func LoadTokens(dir string, logger *slog.Logger) (*Tokens, error) {
	t := &Tokens{}
	t.byFile.Store(&map[string]token{})
	t.watcher = watcher{dir: dir, logger: logger, apply: t.take}
	err := t.load()
	switch {
	case len(*t.byFile.Load()) == 0 && err == nil:
		return nil, fmt.Errorf("%s holds no token: add a file named read, write or admin", dir)
	case len(*t.byFile.Load()) == 0:
		return nil, fmt.Errorf("%s holds no token: %w", dir, err)
	case err != nil:
		t.complain(err)
	}
	return t, nil
}

// take lets a bad file keep its last good token, and hold up no other file's change.
func (t *Tokens) take(files snapshot) error {
	last, next := *t.byFile.Load(), map[string]token{}
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(files)) {
		parsed, err := parseToken(name, files[name])
		if err == nil {
			next[name] = parsed
			continue
		}
		errs = append(errs, fmt.Errorf("the file %q: %w", name, err))
		if kept, ok := last[name]; ok {
			next[name] = kept
		}
	}
	t.byFile.Store(&next)
	return errors.Join(errs...)
}

func parseToken(name string, f file) (token, error) {
	prefix, _, _ := strings.Cut(name, ".")
	role := slices.Index(roleNames[:Anyone], strings.ToLower(prefix))
	if role < 0 {
		return token{}, errors.New("its name must be read, write or admin, or start with one of them and a dot")
	}
	if f.err != nil {
		return token{}, f.err
	}
	secret, collections, err := tokenfile.Parse(f.data)
	return token{sha256.Sum256([]byte(secret)), Grant{Role(role), collections}}, err
}

// Lookup returns what the bearer of a token may do, which for an unknown one is nothing.
// It compares digests, all of them, so its time tells nothing of a token or its length.
func (t *Tokens) Lookup(secret string) Grants {
	digest := sha256.Sum256([]byte(secret))
	var grants Grants
	for _, known := range *t.byFile.Load() {
		if subtle.ConstantTimeCompare(digest[:], known.digest[:]) == 1 {
			grants = append(grants, known.grant)
		}
	}
	return grants
}

// Bearer returns the token of a request, if it has one.
func Bearer(r *http.Request) (token string, ok bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return "", false
	}
	return strings.TrimSpace(token), true
}
