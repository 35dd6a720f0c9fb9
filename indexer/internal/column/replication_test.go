package column

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// putInto writes one document that does not compress, and waits until the master has indexed it.
func putInto(t *testing.T, master *third, collection, id string, size int) {
	t.Helper()
	text := make([]byte, size/2)
	for i := range text {
		text[i] = byte(rand.Uint32())
	}
	var packer store.Packer
	packer.Add(slot.KeyOf([]byte(id)), []byte(id), fmt.Appendf(nil, `{"id":%q,"text":"%x"}`, id, text))
	target, about := rpc.Target{Seat: master.Seat().String()}, state.Subject{Collection: collection}
	eventually(t, "a write", func() bool {
		_, err := Write.Call(t.Context(), master.Endpoint, target, &WriteRequest{Subject: about, Expectation: allSlots, Schema: fields, Payload: rpc.Payload{Data: packer.Finish()}})
		if err == nil {
			_, err = Visible.Call(t.Context(), master.Endpoint, target, &about)
		}
		return err == nil
	})
}

// answers reports whether the row would search a collection under its lease.
func (m *third) answers(collection string) bool {
	r := m.current()
	return r != nil && r.fresh(context.Background(), collection, true)
}

// outlastsLeases returns once the backup has had a lease that it asked for after the call.
func outlastsLeases(t *testing.T, backup *third) {
	t.Helper()
	later := time.Now().Add(2 * replica.LeaseTime)
	eventually(t, "a new lease", func() bool { return backup.current().Lease.End().After(later) })
}

func TestASlowCopyTakesOnlyItsOwnCollectionOutOfService(t *testing.T) {
	t.Parallel()
	trio := startTrio(t)
	master := acknowledge(t, trio, 1)
	backup := without(trio, master)[0]
	putInto(t, master, "large", "1", 10)
	putInto(t, master, "other", "1", 10)

	master.slow.Store(true)
	putInto(t, master, "large", "2", 10)
	if backup.answers("large") {
		t.Error("the backup answers without a document that was reported as visible")
	}
	outlastsLeases(t, backup)
	eventually(t, "an answer for the other collection", func() bool { return backup.answers("other") })
	if backup.answers("large") {
		t.Error("a later lease covers the collection that is still being copied")
	}
	master.slow.Store(false)
	eventually(t, "the end of the copy", func() bool { return backup.answers("large") })
}

func TestACollectionStaysInServiceWhileOnlyAMergeIsCopied(t *testing.T) {
	t.Parallel()
	trio := startTrio(t)
	master := acknowledge(t, trio, 1)
	backup := without(trio, master)[0]
	putInto(t, master, "c", "2", 10)
	held := func(m *third) catalog.Version { return m.current().Volume.Collection("c").Mark().Version }
	eventually(t, "the first copy", func() bool { return held(backup) == held(master) })

	master.slow.Store(true)
	if _, err := Ask.Call(t.Context(), master.Endpoint, rpc.Target{Seat: master.Seat().String()}, &state.Order{Subject: subject, Task: client.TaskMerge, Wait: true}); err != nil {
		t.Fatal(err)
	}
	outlastsLeases(t, backup)
	eventually(t, "an answer", func() bool { return backup.answers("c") })
	if held(backup) == held(master) {
		t.Error("the merged index was not held back")
	}
}

func TestALaggingRowWithNoRoomForASnapshotBesideItsDataCatchesUp(t *testing.T) {
	t.Parallel()
	const documentBytes = 400 << 10
	trio := startTrio(t)
	master := acknowledge(t, trio, 1)
	lagging := without(trio, master)[0]
	for id := range 8 {
		putInto(t, master, "c", fmt.Sprint("large ", id), documentBytes)
	}
	lagging.deaf.Store(true)
	putInto(t, master, "c", "missed", 10)
	// The master drops its log, as it does once it has kept too much for an absent member.
	missed := master.current().Volume.Head().Index
	eventually(t, "the cut of the log", func() bool {
		if capture, err := master.Capture(t.Context()); err == nil {
			master.current().Node.Truncate(capture.Checkpoint.Index)
			capture.Release()
		}
		first, _ := master.current().Log.FirstIndex()
		return first > missed
	})
	old, least := lagging.Status().MemberID, disk.Space{Total: disktest.Capacity}.Floor()/2
	reports := func(words string) func() bool {
		return func() bool {
			return slices.ContainsFunc(lagging.Status().Troubles, func(trouble client.Trouble) bool { return strings.Contains(trouble.Message, words) })
		}
	}

	// On a volume that is too small even when empty, the stale documents are kept.
	lagging.memory.SetFree(least / 2)
	lagging.deaf.Store(false)
	eventually(t, "the advice to enlarge it", reports("too small"))
	if lagging.Status().MemberID != old {
		t.Fatal("the volume was emptied for nothing")
	}
	used := int64(lagging.memory.Size(disktest.Root))
	lagging.memory.SetFree(least + documentBytes)
	eventually(t, "the emptying of the volume", func() bool { return lagging.Status().MemberID != old })
	lagging.memory.SetFree(least + documentBytes + used) // This file system does not count what is removed.
	eventually(t, "all documents", func() bool { return lagging.Status().Indexer.Documents.Total == 11 })
}
