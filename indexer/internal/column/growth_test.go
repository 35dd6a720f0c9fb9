package column

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// overwriter writes the same 1 MiB of documents over and over. They are mostly blank, so they cost little to index.
type overwriter struct {
	t        *testing.T
	trio     []*third
	master   *third
	sequence uint64
	batch    store.Batch
}

func newOverwriter(t *testing.T) *overwriter {
	w := &overwriter{t: t, trio: startTrio(t), sequence: 1}
	w.master = acknowledge(t, w.trio, 1)
	var packer store.Packer
	for i := range 16 {
		id := fmt.Append(nil, "hot", i)
		packer.Add(slot.KeyOf(id), id, fmt.Appendf(nil, `{"id":%q,"text":"hot%s"}`, id, strings.Repeat(" ", 64<<10)))
	}
	w.batch = packer.Finish()
	return w
}

func (w *overwriter) write() error {
	_, err := Write.Call(w.t.Context(), w.master.Endpoint, rpc.Target{Seat: w.master.Seat().String()}, &WriteRequest{
		Subject: subject, Expectation: allSlots, Schema: fields, Feed: "f", Sequence: w.sequence + 1, Payload: rpc.Payload{Data: w.batch},
	})
	switch {
	case err == nil:
		w.sequence++
	case errcode.Retryable(err):
		w.sequence++
		w.master = acknowledge(w.t, w.trio, w.sequence)
	case !errcode.Is(err, errcode.Busy):
		w.t.Fatal(err)
	}
	return err
}

// storedMiB returns the size of a row's store before compression.
func storedMiB(m *third) int64 {
	r, err := m.member()
	if err != nil || r.Volume.Collection(subject.Collection) == nil {
		return 0
	}
	_, total := r.Volume.Collection(subject.Collection).Store.Usage()
	return total >> 20
}

// holdCompactions makes a row's compactions hang until the result is set. Only they sync a store file under its own name.
func holdCompactions(t *testing.T, m *third) *atomic.Bool {
	released := new(atomic.Bool)
	m.memory.BeforeSync(func(path string) error {
		if strings.Contains(path, ".store.") {
			eventually(t, "the release of a compaction", func() bool { return released.Load() || t.Context().Err() != nil })
		}
		return nil
	})
	return released
}

// The bound is twice the live 1 MiB, 32 MiB of slack, and the batch that crosses it.
const storeBoundMiB = 2 + 32 + 1

func TestAFeedThatNeverStopsKeepsTheStoreOfEveryRowBounded(t *testing.T) {
	w := newOverwriter(t)
	for w.sequence < 6*storeBoundMiB {
		_ = w.write()
		for _, m := range w.trio {
			// The master hears of a backup's growth a moment later, and only slows down for it.
			if size := storedMiB(m); size > 2*storeBoundMiB || m == w.master && size > storeBoundMiB {
				t.Fatalf("after %d batches, the store of %s has %d MiB", w.sequence, m.Seat(), size)
			}
		}
	}
}

func TestAFeedIsPushedBackUntilItsMasterHasCompacted(t *testing.T) {
	t.Parallel()
	w := newOverwriter(t)
	var released []*atomic.Bool
	for _, m := range w.trio {
		released = append(released, holdCompactions(t, m))
	}
	for err := error(nil); err == nil || !strings.Contains(err.Error(), "dead documents"); err = w.write() {
		if size := storedMiB(w.master); size > storeBoundMiB {
			t.Fatalf("the store has %d MiB, and the feed goes on", size)
		}
	}
	for _, flag := range released {
		flag.Store(true)
	}
	eventually(t, "a write", func() bool { return w.write() == nil })
}

func TestABackupThatCannotKeepUpTellsItsMasterAndStopsNoWrite(t *testing.T) {
	t.Parallel()
	w := newOverwriter(t)
	backup := without(w.trio, w.master)[0]
	released := holdCompactions(t, backup)
	told := func() bool {
		own, _ := backup.member()
		master, _ := w.master.member()
		room := master.Peers.Contact(own.Identity.Member).Disk
		return room != nil && slices.Contains(room.Overgrown, own.Volume.Collection(subject.Collection).Created)
	}
	eventually(t, "the backup's report", func() bool { return w.write() == nil && told() })
	eventually(t, "a write", func() bool { return w.write() == nil })
	released.Store(true)
	eventually(t, "the end of the report", func() bool { return !told() })
}
