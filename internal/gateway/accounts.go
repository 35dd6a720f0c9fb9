package gateway

import (
	"fmt"
	"sync"

	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

const (
	maxUserPipes = 64
	// maxDocuments bounds the files that one account has numbers for.
	maxDocuments = 1_000_000
	// These bound the tables and the half-read values that are kept for one account, and for all.
	maxUserBytes, maxBytes = 256 << 20, 1 << 30
)

// account is what the pipes of one identity share, for a client may use on one pipe a number that it got on
// another. It lasts while any of them is open. No number means anything to another identity.
type account struct {
	key string
	// pipes and bytes are guarded by the lock of accounts.
	pipes, bytes int
	// arranging holds a token while one of its queries is being arranged.
	arranging chan struct{}

	mu sync.Mutex
	// The document with the number n has the id ids[n-1].
	ids     []string
	numbers map[string]uint32
	// wheres holds the restriction of each open query (2.2.1.8).
	wheres    map[uint32]*wire.Restriction
	lastWhere uint32
}

type accounts struct {
	mu    sync.Mutex
	open  map[string]*account
	bytes int
}

func (all *accounts) enter(caller pipe.Caller) (a *account, admitted bool) {
	key := fmt.Sprint(caller.UID, caller.GIDs, caller.Anonymous)
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.open == nil {
		all.open = map[string]*account{}
	}
	if a = all.open[key]; a == nil {
		a = &account{key: key, arranging: make(chan struct{}, 1), numbers: map[string]uint32{}, wheres: map[uint32]*wire.Restriction{}}
		all.open[key] = a
	}
	if a.pipes == maxUserPipes {
		return nil, false
	}
	a.pipes++
	return a, true
}

func (all *accounts) leave(a *account) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if a.pipes--; a.pipes == 0 {
		delete(all.open, a.key)
	}
}

// reserve counts memory that is kept from one message to the next. Unless it fails, free must follow.
func (all *accounts) reserve(a *account, bytes int) error {
	all.mu.Lock()
	defer all.mu.Unlock()
	if a.bytes+bytes > maxUserBytes || all.bytes+bytes > maxBytes {
		return wire.OutOfMemory.Because("%d more bytes do not fit beside the user's %d and everyone's %d", bytes, a.bytes, all.bytes)
	}
	a.bytes, all.bytes = a.bytes+bytes, all.bytes+bytes
	return nil
}

func (all *accounts) free(a *account, bytes int) {
	all.mu.Lock()
	defer all.mu.Unlock()
	a.bytes, all.bytes = a.bytes-bytes, all.bytes-bytes
}

// number returns the 32-bit id of a document. Counting them out, and not hashing, makes it unique over all columns.
func (a *account) number(id string) (uint32, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.numbers[id] == 0 {
		if len(a.ids) == maxDocuments {
			return 0, wire.OutOfMemory.Because("the user has been given the numbers of %d files", maxDocuments)
		}
		a.ids = append(a.ids, id)
		a.numbers[id] = uint32(len(a.ids))
	}
	return a.numbers[id], nil
}

func (a *account) document(number uint32) (id string, ok bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if number == 0 || number > uint32(len(a.ids)) {
		return "", false
	}
	return a.ids[number-1], true
}

func (a *account) offer(r *wire.Restriction) (where uint32) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.lastWhere = a.lastWhere%(1<<31) + 1
	a.wheres[a.lastWhere] = r
	return a.lastWhere
}

func (a *account) withdraw(where uint32) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.wheres, where)
}

func (a *account) where(where uint32) (*wire.Restriction, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	r, ok := a.wheres[where]
	return r, ok
}
