package gateway

import (
	"errors"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/table"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func TestMemoryIsBoundedForEachUserAndForAll(t *testing.T) {
	var all accounts
	var users []*account
	for uid := range uint32(5) {
		user, _ := all.enter(pipe.Caller{UID: uid})
		users = append(users, user)
	}
	for _, user := range users[:4] {
		if err := all.reserve(user, 256<<20); err != nil {
			t.Fatal(err)
		}
		if err := all.reserve(user, 1); !errors.Is(err, wire.OutOfMemory) {
			t.Errorf("a byte past the user's limit gave %v", err)
		}
	}
	if err := all.reserve(users[4], 1); !errors.Is(err, wire.OutOfMemory) {
		t.Errorf("a byte past the gateway's limit gave %v", err)
	}
	all.free(users[0], 1)
	if err := all.reserve(users[4], 1); err != nil {
		t.Errorf("a byte that was freed gave %v", err)
	}
}

func TestAPipeGivesBackTheMemoryOfItsValueAndItsTable(t *testing.T) {
	for what, c := range map[string]struct {
		end  func(*session)
		kept int
	}{
		"a piece":        {func(s *session) { _, _ = s.fetchValue(t.Context(), &wire.FetchValueIn{Chunk: 9}) }, 22},
		"the last piece": {func(s *session) { _, _ = s.fetchValue(t.Context(), &wire.FetchValueIn{Chunk: 10}) }, 12},
		"another value": {func(s *session) {
			_, _ = s.fetchValue(t.Context(), &wire.FetchValueIn{Document: 7, Chunk: 1, Property: &wire.Property{}})
		}, 12},
		"the query's end": {func(s *session) { s.release(t.Context()) }, 10},
		"the pipe's end":  {func(s *session) { s.disconnect(t.Context()) }, 0},
	} {
		s := &session{
			Gateway: &Gateway{}, query: &query{table: &table.Table{Rows: make([]uint32, 3)}},
			fetched: fetched{property: &wire.Property{}, data: make([]byte, 10)},
		}
		s.account, _ = s.accounts.enter(pipe.Caller{})
		if err := s.accounts.reserve(s.account, 22); err != nil {
			t.Fatal(err)
		}
		if c.end(s); s.account.bytes != c.kept || s.accounts.bytes != c.kept {
			t.Errorf("after %s, the user keeps %d bytes and all %d, want %d", what, s.account.bytes, s.accounts.bytes, c.kept)
		}
	}
}

func TestAUserKeepsTheirNumbersAndGetsNoMoreThanTheLimit(t *testing.T) {
	user, _ := new(accounts).enter(pipe.Caller{})
	user.ids = make([]string, 999_999)
	for _, c := range []struct {
		id   string
		want uint32
		err  error
	}{{"/last", 1_000_000, nil}, {"/more", 0, wire.OutOfMemory}, {"/last", 1_000_000, nil}} {
		if got, err := user.number(c.id); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%s has the number %d, %v", c.id, got, err)
		}
	}
}
