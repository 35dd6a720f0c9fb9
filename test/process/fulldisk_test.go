//go:build integration

package process

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// onSmallDisk runs a standalone indexer on a file system of its own, in a mount namespace.
// It returns the path under which this process sees that namespace's root.
func onSmallDisk(ctx context.Context, t *testing.T, megabytes int) (*localcluster.Member, string) {
	t.Helper()
	wrapper := filepath.Join(t.TempDir(), "wrapper")
	script := fmt.Sprintf("#!/bin/sh\nmkdir -p \"$3\"\nexec unshare -rm sh -c 'mount -t tmpfs -o size=%dm none \"$3\" && exec \"$0\" \"$@\"' '%s' \"$@\"\n", megabytes, localcluster.Binary(t))
	ok(t, os.WriteFile(wrapper, []byte(script), 0o700))
	m, err := localcluster.Serve(ctx, wrapper, t.TempDir())
	if err != nil {
		t.Fatalf("this test needs user namespaces: %v", err)
	}
	t.Cleanup(m.Close)
	return m, fmt.Sprintf("/proc/%d/root", m.PID())
}

// fillUp takes every free byte of a directory's file system, until the result is called.
func fillUp(t *testing.T, dir string) (free func()) {
	t.Helper()
	filler := must(os.Create(filepath.Join(dir, "filler")))
	var err error
	for err == nil {
		_, err = filler.Write(make([]byte, 1<<20))
	}
	if ok(t, filler.Close()); !errors.Is(err, syscall.ENOSPC) {
		t.Fatal(err)
	}
	return func() { ok(t, os.Remove(filler.Name())) }
}

func TestOnARealFullDiskFeedsAreRefusedAndAllElseWaitsOrGoesOn(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	m, root := onSmallDisk(ctx, t, 96)
	must(m.Client.Feed(ctx, collection, wordy(0, 20_000), client.FeedOptions{WaitVisible: true}))
	midMerge(ctx, t, m, root)
	free := fillUp(t, root+m.DataDir)
	ok(t, m.Signal(syscall.SIGCONT))

	must(m.Wait(ctx, "the pause", func(s client.RowStatus) bool {
		return slices.Contains(s.ContentIndex.States, "MASTER_MERGE_PAUSED") && hasTrouble("DiskFull")(s) && event("DiskFull")(s) && event("MasterMergePaused")(s)
	}))
	if _, err := m.Client.Feed(ctx, collection, wordy(0, 1), client.FeedOptions{}); !refusedWith(err, http.StatusInsufficientStorage) {
		t.Errorf("a feed gave %v", err)
	}
	for n := range 300 {
		if reply := must(m.Client.Delete(ctx, collection, fmt.Sprint("d", n), client.DeleteOptions{WaitVisible: true})); reply != (client.DeleteReply{Deleted: true}) {
			t.Fatalf("a deletion gave %+v", reply)
		}
	}
	finds(ctx, t, m, 19_700)

	free()
	must(m.Wait(ctx, "the merge's end", func(s client.RowStatus) bool {
		return len(s.Collections[0].Pending) == 0 && len(s.Troubles) == 0 && event("MasterMergeRestarted")(s)
	}))
	must(m.Client.Feed(ctx, collection, wordy(0, 100), client.FeedOptions{WaitVisible: true}))
	finds(ctx, t, m, 19_800)
}

func TestAFeedThatFillsTheDiskStopsCleanlyAndDeletingMakesRoom(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	m, _ := onSmallDisk(ctx, t, 24)
	fed := 0
	// A refusal can pass at once, when the indexer has dropped its log. One that lasts is reported.
	for full := false; !full; {
		_, err := m.Client.Feed(ctx, collection, wordy(fed, fed+200), client.FeedOptions{WaitVisible: true})
		if refusedWith(err, http.StatusInsufficientStorage) {
			full = event("DiskFull")(must(m.Client.Row(ctx)))
			continue
		}
		ok(t, err)
		fed += 200
	}
	finds(ctx, t, m, fed)
	// The feed has left room for its own index.
	ok(t, m.Client.SetSettings(ctx, client.Settings{MinSizeMergeWordlists: 1}))
	must(m.Wait(ctx, "a shadow merge", func(s client.RowStatus) bool { return s.ContentIndex.CWordList == 0 }))
	ok(t, m.Client.DeleteCollection(ctx, collection))
	eventually(ctx, t, func() error {
		_, err := m.Client.Feed(ctx, collection, wordy(0, fed/4), client.FeedOptions{WaitVisible: true})
		return err
	})
	finds(ctx, t, m, fed/4)
}
