package volume

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// stalledVolume writes its checkpoints in the background, on a disk whose syncs hang until release is called.
type stalledVolume struct {
	*Volume
	t      *testing.T
	memory *disktest.Memory
	// syncing is closed once a sync hangs.
	syncing  chan struct{}
	release  func()
	released atomic.Bool
}

func newStalledVolume(t *testing.T) *stalledVolume {
	v := &stalledVolume{t: t, memory: disktest.Kill(usedVolume(t))[0], syncing: make(chan struct{})}
	var err error
	if v.Volume, err = openState(t, v.memory); err != nil {
		t.Fatal(err)
	}
	gate, announce := make(chan struct{}), sync.OnceFunc(func() { close(v.syncing) })
	v.release = sync.OnceFunc(func() {
		v.released.Store(true)
		close(gate)
	})
	v.memory.BeforeSync(func(string) error {
		announce()
		<-gate
		return nil
	})
	ctx, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	writer.Go(func() {
		if err := v.WriteCheckpoints(ctx); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(func() {
		v.release()
		stop()
		writer.Wait()
	})
	return v
}

func (v *stalledVolume) apply(c state.Command) {
	result, err := v.Apply(v.Head().Index+1, 1, c.Encode(), nil)
	if _, refused := result.(error); refused || err != nil {
		v.t.Errorf("%+v gave %v, %v", c, result, err)
	}
}

// put writes so many versions of one document.
func (v *stalledVolume) put(collection string, versions int) {
	var packer store.Packer
	key := slot.KeyOf([]byte("b"))
	for range versions {
		packer.Add(key, []byte("b"), []byte(`{}`))
	}
	v.apply(state.Command{Write: &state.Write{Collection: collection, Born: v.MappingOf(collection).Born, Epoch: 1, Batch: packer.Finish()}})
}

func (v *stalledVolume) declare(collection string, to mapping.State) {
	v.apply(state.Command{Declare: &state.Declaration{Subject: state.Subject{Collection: collection}, State: &to}})
}

// If Apply waited for a sync, or for a collection to close, this test would hang.
func TestEntriesAreAppliedWhileACheckpointWaitsForTheDisk(t *testing.T) {
	v := newStalledVolume(t)
	doomed, inUse, done := v.Collection("c"), make(chan struct{}), make(chan struct{})
	go doomed.Use(t.Context(), func(context.Context) {
		close(inUse)
		<-done
	})
	<-inUse
	v.put("c", checkpointChanges)
	<-v.syncing
	frozenAt := v.Head().Index
	captured := make(chan *Capture, 1)
	go func() {
		capture, _ := v.Capture()
		captured <- capture
	}()

	for i := range 200 {
		v.declare(fmt.Sprint("c", i), mapping.Writable)
		v.put(fmt.Sprint("c", i), 1)
	}
	v.apply(state.Command{Order: &state.Order{Task: client.TaskMerge}})
	v.put("c7", 1)
	v.declare("c", mapping.Deleted)
	if v.Checkpointed.Load() >= frozenAt || doomed.Alive.Err() == nil {
		t.Errorf("with no sync, the checkpoint is at %d, and the deleted collection's work has ended with %v", v.Checkpointed.Load(), doomed.Alive.Err())
	}

	close(done)
	v.release()
	capture := <-captured
	defer capture.Release()
	if len(capture.Collections) != 200 || capture.Collections[7].Documents != 1 {
		t.Errorf("the capture has %d collections", len(capture.Collections))
	}
	if stores, _ := v.stores.List(); slices.Contains(stores, DirName(doomed.Created)) {
		t.Error("the deleted collection's store is still there")
	}
	after, err := openState(t, v.memory.PowerLoss(rand.New(rand.NewPCG(1, 0))))
	if err != nil || after.Head().Index != v.Head().Index || len(after.Collections()) != 200 || after.Collection("c199").Store.Stats().Documents != 1 {
		t.Errorf("after a power loss: %v", err)
	}
}

func TestACollectionThatIsDeletedDuringACheckpointOutlastsIt(t *testing.T) {
	v := newStalledVolume(t)
	v.put("c", checkpointChanges)
	<-v.syncing
	v.declare("c", mapping.Deleted)
	var crashes []*disktest.Memory
	v.memory.BeforeSync(func(string) error {
		crashes = append(crashes, disktest.Kill(v.memory)...)
		return nil
	})
	v.release()
	if _, err := v.Checkpoint(); err != nil {
		t.Fatal(err)
	}
	for i, memory := range crashes {
		if _, err := openState(t, memory); err != nil {
			t.Errorf("killed at sync %d of %d: %v", i, len(crashes), err)
		}
	}
}

func TestApplyWaitsOnceCheckpointsAreTooFarBehind(t *testing.T) {
	v := newStalledVolume(t)
	v.put("c", checkpointChanges)
	<-v.syncing
	v.put("c", (maxCheckpointsBehind-1)*checkpointChanges-1)
	last, waited := v.Head().Index+1, make(chan bool)
	go func() {
		v.put("c", 1)
		waited <- v.released.Load() && v.Checkpointed.Load() > 2
	}()
	for v.Head().Index < last {
		runtime.Gosched()
	}
	v.release()
	if !<-waited {
		t.Error("an entry past the limit was done before any checkpoint was")
	}
}
