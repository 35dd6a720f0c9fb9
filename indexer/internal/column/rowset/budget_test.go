package rowset

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

func TestSharedMemoryCountsOnceAndARefusalSaysWhetherWaitingHelps(t *testing.T) {
	const mib = 1 << 20
	b := newBudget(40 * mib)
	first, _ := b.open(map[any]int64{"word list": 6 * mib})
	second, err := b.open(map[any]int64{"word list": 6 * mib})
	if err != nil || b.inUse() != 6*mib+2*accountBytes {
		t.Fatalf("%d bytes are in use: %v", b.inUse(), err)
	}
	if _, err := b.open(map[any]int64{"another": 6 * mib}); !errcode.Is(err, errcode.Busy) {
		t.Errorf("past the limit: %v", err)
	}
	if err := first.reserve(11 * mib); !errcode.Is(err, errcode.Invalid) {
		t.Errorf("alone past the limit: %v", err)
	}
	if first.close(); b.inUse() != 6*mib+accountBytes {
		t.Errorf("%d bytes are in use", b.inUse())
	}
	if second.close(); b.inUse() != 0 {
		t.Errorf("%d bytes are left", b.inUse())
	}
}

type closer struct{ closed chan struct{} }

func (c closer) close() { close(c.closed) }

func TestAThingLivesFromItsLastUseAndIsNotClosedUnderAUser(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, thing := newShelf[closer]("things", 1), closer{make(chan struct{})}
		if err := s.put("a", thing, time.Minute); err != nil {
			t.Fatal(err)
		}
		extra := closer{make(chan struct{})}
		if err := s.put("b", extra, time.Minute); !errcode.Is(err, errcode.Busy) {
			t.Errorf("past the limit: %v", err)
		}
		<-extra.closed
		started := time.Now()
		_, done, _ := s.take("a")
		time.AfterFunc(time.Hour, done)
		if <-thing.closed; time.Since(started) != time.Hour+time.Minute || s.len() != 0 {
			t.Errorf("it was closed after %v", time.Since(started))
		}
	})
}
