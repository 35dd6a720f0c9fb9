package secrets

import (
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/internal/tokenfile"
)

const roleAdmin = "admin"

var roles = []string{roleAdmin, "write", "read"}

// Tokens returns a token for each role: the stored one, or else a new one.
func Tokens(stored map[string][]byte) map[string][]byte {
	tokens := map[string][]byte{}
	for _, role := range roles {
		if tokens[role] = stored[role]; len(tokens[role]) == 0 {
			tokens[role] = []byte(rand.Text())
		}
	}
	return tokens
}

// usable returns the tokens that an indexer would take and that pass a test, by key.
func usable(data map[string][]byte, passes func(role string, collections []string) bool) (tokens []string) {
	for _, key := range slices.Sorted(maps.Keys(data)) {
		role, _, _ := strings.Cut(strings.ToLower(key), ".")
		if token, collections, err := tokenfile.Parse(data[key]); err == nil && passes(role, collections) {
			tokens = append(tokens, token)
		}
	}
	return tokens
}

// CheckTokens says why a user's Secret would let no client in.
func CheckTokens(data map[string][]byte) error {
	if len(usable(data, func(role string, _ []string) bool { return slices.Contains(roles, role) })) == 0 {
		return errors.New("it has no token of 16 or more printable ASCII characters under a key such as admin, write, read or read.app")
	}
	return nil
}

// AdminToken returns the first admin token that is limited to no collections.
func AdminToken(data map[string][]byte) (string, error) {
	tokens := usable(data, func(role string, collections []string) bool { return role == roleAdmin && len(collections) == 0 })
	if len(tokens) == 0 {
		return "", errors.New("it has no admin token of 16 or more characters for all collections, which the operator needs while TLS is disabled")
	}
	return tokens[0], nil
}
