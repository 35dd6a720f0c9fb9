package column

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

func TestNoAcknowledgedWriteIsLostInAPowerLossAtAnySync(t *testing.T) {
	type crash struct {
		memory       *disktest.Memory
		acknowledged int64
	}
	var (
		mu           sync.Mutex
		crashes      []crash
		acknowledged atomic.Int64
	)
	memory, random := disktest.New(), newRandom()
	lose := func(string) error {
		mu.Lock()
		defer mu.Unlock()
		before := acknowledged.Load()
		crashes = append(crashes, crash{memory.PowerLoss(random), before})
		return nil
	}
	memory.BeforeSync(lose)
	row := startAlone(t, memory)
	for sequence := range uint64(14) {
		if _, err := put(t.Context(), row, sequence+1); err != nil {
			t.Fatal(err)
		}
		acknowledged.Add(1)
		_ = lose("")
		count(t, row, "all")
		if sequence%5 == 4 {
			if _, err := Ask.Call(t.Context(), row.Endpoint, self, &state.Order{Subject: subject, Task: client.TaskMerge, Wait: true}); err != nil {
				t.Fatal(err)
			}
		}
	}
	row.Close()

	for i, c := range crashes {
		after := startAlone(t, c.memory)
		// The batch in flight is there as a whole or not at all, and the feed goes on from either.
		batches := max(0, count(t, after, "all")-1)
		if batches < c.acknowledged || batches > c.acknowledged+1 || batches > 0 && count(t, after, fmt.Sprint("n", batches)) != 2 {
			t.Fatalf("crash %d of %d: %d batches are left of %d acknowledged", i, len(crashes), batches, c.acknowledged)
		}
		if reply, err := put(t.Context(), after, uint64(batches+1)); err != nil || reply.Parked || count(t, after, "all") != batches+2 {
			t.Fatalf("crash %d: the feed does not go on: %+v, %v", i, reply, err)
		}
		after.Close()
	}
}

func TestAFailedSyncAcknowledgesNothingAndIsFatal(t *testing.T) {
	memory, broken := disktest.New(), errors.New("input/output error")
	row := startAlone(t, memory)
	memory.BeforeSync(func(string) error { return broken })
	if _, err := put(t.Context(), row, 1); !errcode.Is(err, errcode.Unknown) {
		t.Errorf("the write gave %v", err)
	}
	if err := <-row.Failed(); !errors.Is(err, broken) {
		t.Errorf("the row failed with %v", err)
	}
}

func TestAFailedSyncOfAnyFileIsFatalAndNeverRetried(t *testing.T) {
	for _, file := range []string{".segment", "manifest", "partial", "tail", volume.CheckpointName} {
		memory, broken := disktest.New(), errors.New("input/output error")
		row := startAlone(t, memory)
		var syncs atomic.Int64
		memory.BeforeSync(func(path string) error {
			if !strings.Contains(path, file) {
				return nil
			}
			syncs.Add(1)
			return broken
		})
		// Any of these may be the first to fail.
		_, _ = put(t.Context(), row, 1)
		_, _ = Ask.Call(t.Context(), row.Endpoint, self, &state.Order{Subject: subject, Task: client.TaskMerge})
		if err := <-row.Failed(); !errors.Is(err, broken) {
			t.Errorf("%s: the row failed with %v", file, err)
		}
		if _, err := put(t.Context(), row, 2); err == nil {
			t.Errorf("%s: a write was acknowledged after the failure", file)
		}
		if row.Close(); syncs.Load() != 1 {
			t.Errorf("%s was synced %d times", file, syncs.Load())
		}
	}
}
