package rowset

import (
	"sync"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// budget is the memory of all cursors and watches of a row.
type budget struct {
	limit int64

	mu     sync.Mutex
	used   int64
	shared map[any]*share
}

// share is memory that several accounts keep alive, and that counts once.
type share struct {
	bytes int64
	users int
}

func newBudget(memoryLimit int64) *budget {
	b := &budget{limit: maxMemory, shared: map[any]*share{}}
	if memoryLimit > 0 {
		b.limit = min(b.limit, memoryLimit/4)
	}
	return b
}

func (b *budget) inUse() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.used
}

// account is what one holder has of a budget.
type account struct {
	*budget
	own  int64
	keys []any
}

// accountBytes stands for a holder's query and bookkeeping.
const accountBytes = 16 << 10

// open returns an account that keeps the shared memory. After an error there is none.
func (b *budget) open(shared map[any]int64) (*account, error) {
	a := &account{budget: b}
	b.mu.Lock()
	for key, bytes := range shared {
		if b.shared[key] == nil {
			b.shared[key] = &share{}
		}
		s := b.shared[key]
		b.used += max(0, bytes-s.bytes)
		s.bytes, s.users, a.keys = max(s.bytes, bytes), s.users+1, append(a.keys, key)
	}
	b.mu.Unlock()
	if err := a.reserve(accountBytes); err != nil {
		a.close()
		return nil, err
	}
	return a, nil
}

func (a *account) reserve(bytes int64) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case a.own+bytes > a.limit:
		return errcode.Errorf(errcode.Invalid, "the results need more than the %d MiB that a row has for cursors; give a limit, a narrower query, or fewer fields to sort by", a.limit>>20)
	case a.used+bytes > a.limit:
		return errcode.Errorf(errcode.Busy, "the cursors and watches of a row take all its %d MiB for them; close some, or try again later", a.limit>>20)
	}
	a.own, a.used = a.own+bytes, a.used+bytes
	return nil
}

func (a *account) close() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.used -= a.own
	for _, key := range a.keys {
		s := a.shared[key]
		s.users--
		if s.users == 0 {
			a.used -= s.bytes
			delete(a.shared, key)
		}
	}
	a.own, a.keys = 0, nil
}
