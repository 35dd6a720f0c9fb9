package process

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// wordy returns documents with many distinct words, which make a large index.
func wordy(from, to int) []byte {
	var lines []byte
	for n := from; n < to; n++ {
		lines = fmt.Appendf(lines, `{"id":"d%d","text":"all`, n)
		for i := range 40 {
			lines = fmt.Appendf(lines, " %x", uint32(n*40+i)*2654435761)
		}
		lines = append(lines, "\"}\n"...)
	}
	return lines
}

func event(reason string) func(client.RowStatus) bool {
	return func(s client.RowStatus) bool {
		return slices.ContainsFunc(s.Events, func(e client.Event) bool { return e.Reason == reason })
	}
}

func refusedWith(err error, status int) bool {
	problem, isProblem := errors.AsType[*client.Problem](err)
	return isProblem && problem.Status == status
}

// midMerge forces master merges until it has frozen the process in one that has a bookmark.
func midMerge(ctx context.Context, t *testing.T, m *localcluster.Member, root string) {
	t.Helper()
	bookmarked := func() bool {
		records, _ := filepath.Glob(root + m.DataDir + "/indexes/*/merge")
		for _, record := range records {
			data, _ := os.ReadFile(record)
			partial, _ := os.Stat(filepath.Join(filepath.Dir(record), "partial"))
			if bytes.Contains(data, []byte("bookmark")) && partial != nil {
				return true
			}
		}
		return false
	}
	for ctx.Err() == nil {
		must(m.Client.Feed(ctx, collection, wordy(0, 1), client.FeedOptions{}))
		ok(t, m.Client.Merge(ctx, collection, client.MergeOptions{}))
		for len(must(m.Client.Row(ctx)).Collections[0].Pending) > 0 {
			if !bookmarked() {
				continue
			}
			if ok(t, m.Signal(syscall.SIGSTOP)); bookmarked() {
				return
			}
			ok(t, m.Signal(syscall.SIGCONT))
		}
	}
	t.Fatal("no merge was caught")
}

func TestAMasterMergeGoesOnWhereItWasKilled(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	m := localcluster.NewStandalone(t)
	must(m.Client.Feed(ctx, collection, wordy(0, 20_000), client.FeedOptions{WaitVisible: true}))
	midMerge(ctx, t, m, "")
	ok(t, m.Restart())
	status := must(m.Wait(ctx, "the merge's end", event("MasterMergeFinished")))
	var reasons []string
	for _, e := range status.Events {
		if reasons = append(reasons, e.Reason); strings.Contains(e.Message, "from 0%") {
			t.Error(e.Message)
		}
	}
	if got := strings.Join(reasons, " "); got != "Recovering MasterMergeRestarted MasterMergeFinished" {
		t.Errorf("the events are %s", got)
	}
	finds(ctx, t, m, 20_000)
}

func TestAForcedMergeOutlivesItsMaster(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 2, Settings: client.Settings{SuspendIndexing: true}})
	master, backup := roles(ctx, c)
	if reply := must(master.Client.Feed(ctx, collection, documents(0, 100), client.FeedOptions{WaitVisible: true})); !strings.Contains(reply.NotVisible, "suspended") {
		t.Errorf("the feed gave %+v", reply)
	}
	if err := master.Client.Merge(ctx, collection, client.MergeOptions{Wait: true}); !refusedWith(err, http.StatusConflict) {
		t.Errorf("the merge gave %v", err)
	}
	master.Kill()
	eventually(ctx, t, func() error { return backup.Client.SetSettings(ctx, client.Settings{}) })
	must(backup.Wait(ctx, "a master index", func(s client.RowStatus) bool { return s.Indexer.Partitions[2].Documents.Active == 100 }))
}

func TestARowWithADamagedIndexCopiesItAgain(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 2})
	master, backup := roles(ctx, c)
	feed(ctx, t, master.Client, 0, 500)
	ok(t, master.Client.Merge(ctx, collection, client.MergeOptions{Wait: true}))
	must(backup.Wait(ctx, "the master index", func(s client.RowStatus) bool { return s.Indexer.Partitions[2].Documents.Active == 500 }))
	backup.Kill()
	segment := must(filepath.Glob(backup.DataDir + "/indexes/*/*.segment"))[0]
	data := must(os.ReadFile(segment))
	data[len(data)/2] ^= 1
	ok(t, os.WriteFile(segment, data, 0o600))
	ok(t, backup.Restart())
	holds(ctx, t, backup, 500)
	if s := must(backup.Client.Row(ctx)); !event("IndexDamaged")(s) || s.Role == client.RoleBackup && s.ContentIndex.CFilteredDocuments > 0 {
		t.Errorf("%+v", s)
	}
}

func TestDeletionsAloneGetAStoreCompacted(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	m := localcluster.NewStandalone(t)
	must(m.Client.Feed(ctx, collection, fmt.Appendf(nil, `{"id":"large","text":"%s"}`, strings.Repeat("x", 5<<20)), client.FeedOptions{}))
	must(m.Client.Delete(ctx, collection, "large", client.DeleteOptions{WaitVisible: true}))
	// The store keeps what the indexes on disk may need, and this spares the 30 seconds until they have the deletion.
	ok(t, m.Client.SetSettings(ctx, client.Settings{MinSizeMergeWordlists: 1}))
	must(m.Client.Feed(ctx, collection, documents(0, 1), client.FeedOptions{}))
	eventually(ctx, t, func() error {
		if rate := string(must(m.Client.Call(ctx, client.Call{Interface: "indexer_info", Method: "get_fixml_fill_rate"}))); rate != "100" {
			return fmt.Errorf("the fill rate is %s", rate)
		}
		return nil
	})
}
