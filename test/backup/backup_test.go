package backup

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/backup/s3test"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestABackupOutlivesAMasterAndRestoresIntoOtherColumnsThroughAKill(test *testing.T) {
	t, s3, dir := newTrial(test), s3test.Start(test, true), test.TempDir()
	cluster := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 2, Dir: filepath.Join(dir, "source")})
	source := cluster.Client(nil)
	declare := func(c client.Collection) {
		insist(t, func() (client.Collection, error) { return source.Declare(t.ctx, c) })
	}
	declare(client.Collection{Name: "books", Fields: []client.Field{{Name: "shelf", Type: "keyword"}, {Name: "unused", Type: "date"}}})
	declare(client.Collection{Name: "empty"})
	t.feed(source, "books", documents(0, 2000))
	t.feed(source, "books", append(documents(100, 200), `{"id":"d7","n":0.5,"text":"kiln kiln"}`...))
	insist(t, func() (client.DeleteReply, error) { return source.Delete(t.ctx, "books", "d8", client.DeleteOptions{}) })
	declare(client.Collection{Name: "books", State: client.CollectionReadOnly})

	aliases := insist(t, func() ([]client.Alias, error) {
		return source.ChangeAliases(t.ctx, client.AliasChange{Set: []client.Alias{{Name: "library", Collections: []string{"books", "empty"}, Write: "empty"}}})
	})

	t.feed(source, "live", documents(0, 10))
	var fed atomic.Int64
	var feeder sync.WaitGroup
	feeding, stopFeeding := context.WithCancel(t.ctx)
	defer feeder.Wait()
	defer stopFeeding()
	feeder.Go(func() {
		for n := 10; feeding.Err() == nil && n < 4000; time.Sleep(20 * time.Millisecond) {
			if _, err := source.Feed(t.ctx, "live", documents(n, n+5), client.FeedOptions{}); err == nil {
				n += 5
				fed.Store(int64(n))
			}
		}
	})
	for fed.Load() < 30 {
		t.ok(t.ctx.Err())
		time.Sleep(20 * time.Millisecond)
	}

	// The master of column 0, which also leads the backup, dies with its upload half done.
	acknowledged := fed.Load()
	nightly := client.Backup{Destination: s3.Destination("prod"), Name: "nightly", ID: "1"}
	reach, release := t.hold(s3, http.MethodPut, "/chunks/000_")
	reach(t.take(source, nightly))
	master, err := cluster.Master(t.ctx, 0)
	t.ok(err)
	master.Kill()
	release()
	taken := t.complete(t.take(source, nightly))
	stopFeeding()
	feeder.Wait()

	// The restoring row dies in the middle too, and has to repeat what it was not known to have done.
	target := localcluster.New(t, localcluster.Config{Columns: 3, Rows: 1, Dir: filepath.Join(dir, "target")})
	restored := target.Client(target.Row(2, 0))
	byName := client.Backup{Destination: nightly.Destination, Name: nightly.Name}
	if found := t.complete(t.restore(restored, client.RestoreOrder{Backup: byName, DryRun: true})); found.ID != "1" || found.Documents != taken.Documents {
		t.Fatalf("the dry run finds %+v of %+v", found, taken)
	}
	reach, release = t.hold(s3, http.MethodGet, "/chunks/001_")
	if halfway := reach(t.restore(restored, client.RestoreOrder{Backup: byName})); halfway.Steps != 2 || halfway.Percent == 0 {
		t.Errorf("after the two collections of column 0 it reports %+v", halfway)
	}
	t.ok(target.Row(0, 0).Restart())
	release()
	t.wantFailure(t.restore(restored, client.RestoreOrder{Backup: byName}), "ClusterNotEmpty", `"books"`)
	t.complete(t.restore(restored, client.RestoreOrder{Backup: nightly, Resume: true, Steps: 1}))

	live := *t.search(restored, "live", "*", client.SearchOptions{}).Total
	early := *t.search(restored, "live", fmt.Sprintf("n:[0 TO %d]", acknowledged-1), client.SearchOptions{}).Total
	if early != acknowledged || live+1999 != taken.Documents {
		t.Errorf("the restored cluster has %d of the %d writes before the backup, and %d of its %d documents", early, acknowledged, live+1999, taken.Documents)
	}
	t.wantSame(source, restored, "books")
	t.wantSame(source, restored, "empty")
	if got := insist(t, func() ([]client.Alias, error) { return restored.Aliases(t.ctx) }); len(got) != 1 || !reflect.DeepEqual(got, aliases) {
		t.Errorf("the aliases %v came back as %v", aliases, got)
	}

	// A restore that is repeated from its start undoes no later write.
	const later = `{"id":"d1","text":"later"}`
	t.feed(restored, "live", []byte(later))
	t.complete(t.restore(restored, client.RestoreOrder{Backup: nightly, Resume: true}))
	if got, err := restored.Get(t.ctx, "live", "d1"); string(got) != later {
		t.Errorf("the document is %s again (%v)", got, err)
	}
	t.feed(restored, "live", []byte(`{"id":"stranger"}`))
	t.wantFailure(t.restore(restored, client.RestoreOrder{Backup: nightly, Resume: true, Steps: 4}), "RestoreMismatch", `"live"`)

	cluster.Close()
	target.Close()
	t.ok(filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if data, _ := os.ReadFile(path); bytes.Contains(data, []byte(s3test.SecretAccessKey)) || bytes.Contains(data, []byte(s3test.AccessKeyID)) {
			t.Errorf("%s holds a key", path)
		}
		if err == nil && entry.Name() == "restore" {
			t.Errorf("%s is left", path)
		}
		return err
	}))
}

func TestBackupsAreIncrementalAndDeletingOneUnderWayLeavesNothing(test *testing.T) {
	t, s3 := newTrial(test), s3test.Start(test, false)
	c := localcluster.NewStandalone(t).Client
	backup := func(name string) client.Backup {
		return client.Backup{Destination: s3.Destination(""), Name: name, ID: "1" + name}
	}
	remove := func(name string) {
		t.complete(func() (client.BackupProgress, error) {
			return c.DeleteBackup(t.ctx, client.BackupDeletion{Backup: backup(name)})
		})
	}
	t.feed(c, "books", documents(0, 10_000))
	first := t.complete(t.take(c, backup("first")))
	whole := s3.Received.Swap(0)
	t.feed(c, "books", documents(10_000, 10_010))
	second := t.complete(t.take(c, backup("second")))
	if sent := s3.Received.Swap(0); whole < first.Bytes || sent > whole/20 || second.UploadedBytes > sent || second.Bytes != first.Bytes+second.UploadedBytes || second.Documents != 10_010 {
		t.Errorf("%d bytes were sent for %+v, and %d for %+v", whole, first, sent, second)
	}
	if again := t.complete(t.take(c, backup("second"))); again != second || s3.Received.Load() != 0 {
		t.Errorf("repeating the order sent %d bytes, and gave %+v", s3.Received.Load(), again)
	}

	t.feed(c, "books", documents(0, 1))
	reach, _ := t.hold(s3, http.MethodPut, "/chunks/")
	reach(t.take(c, backup("third")))
	for _, name := range []string{"first", "third", "second"} {
		remove(name)
	}
	if left := s3.Objects(t); len(left) > 0 {
		t.Errorf("the bucket still has %v", left)
	}
}

func TestABackupDuringAReshardHasEachDocumentOnce(test *testing.T) {
	t, s3, volume := newTrial(test), s3test.Start(test, false), test.TempDir()
	args := []string{"--backup-dir", volume}
	cluster := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 1, Args: args})
	source := cluster.Row(0, 0).Client
	t.feed(source, "books", documents(0, 1500))

	// Column 1 is captured before its slots move, and the others again after.
	across := client.Backup{Destination: s3.Destination(""), Name: "across", ID: "1"}
	reach, release := t.hold(s3, http.MethodPut, "/chunks/001_")
	reach(t.take(source, across))
	t.ok(cluster.Resize(t.ctx, 3))
	release()
	if taken := t.complete(t.take(source, across)); taken.Documents != 1500 {
		t.Errorf("the backup has %d documents", taken.Documents)
	}

	// With a column away, the slots cannot come to rest, and the backup waits.
	t.ok(cluster.Retire(t.ctx, 1))
	cluster.Row(2, 0).Kill()
	during := client.Backup{Destination: client.Destination{Prefix: "team/search"}, Name: "during", ID: "2"}
	if held := t.until(t.take(source, during), func(p client.BackupProgress) bool { return p.Waiting != "" }); held.Waiting == "" {
		t.Fatalf("the backup did not wait: %+v", held)
	}
	t.ok(cluster.Row(2, 0).Restart())
	t.complete(t.take(source, during))
	t.ok(cluster.Drop(t.ctx))

	for _, b := range []client.Backup{across, during} {
		// A restore is not done while its documents cannot be found.
		restored := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 1, Args: args, Settings: client.Settings{SuspendIndexing: true}}).Client(nil)
		restore := t.restore(restored, client.RestoreOrder{Backup: b})
		if held := t.until(restore, func(p client.BackupProgress) bool { return strings.Contains(p.Waiting, "suspended") }); held.Waiting == "" {
			t.Fatalf("the restore did not wait for indexing: %+v", held)
		}
		insist(t, func() (any, error) { return nil, restored.SetSettings(t.ctx, client.Settings{}) })
		t.complete(restore)
		t.wantSame(source, restored, "books")
	}
}

func TestARefusalQuotesNoKey(test *testing.T) {
	t := newTrial(test)
	m := localcluster.NewStandalone(t)
	for body, want := range map[string]string{
		`{"name":"b","id":"1","destination":{"s3":{"secretAccessKey":"hidden"}}}`:   "endpoint must be",
		`{"name":"b","id":"1","destination":{"s3":{"secretAccessKey":["hidden"]}}}`: "must be of type string",
		`{"name":"b","id":"1","destination":{"s3":{"secretKey":"hidden"}}}`:         "unknown field",
		`{"name":"b","id":"1","destination":{"s3":{"secretAccessKey":hidden}}}`:     "not JSON",
	} {
		response, err := http.Post(m.URL+"/v1/backups/take", "application/json", strings.NewReader(body))
		t.ok(err)
		reply, err := io.ReadAll(response.Body)
		if t.ok(err); response.StatusCode != http.StatusBadRequest || !bytes.Contains(reply, []byte(want)) || bytes.Contains(reply, []byte("hidden")) {
			t.Errorf("%s gives %d: %s", body, response.StatusCode, reply)
		}
		t.ok(response.Body.Close())
	}
}
