package backup

import (
	"fmt"
	"slices"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/backup/s3test"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestABackupInTheMiddleOfARebuildRestoresTheNewFieldsAndTheirMisfits(test *testing.T) {
	t, s3 := newTrial(test), s3test.Start(test, false)
	source, restored := localcluster.NewStandalone(t).Client, localcluster.NewStandalone(t).Client
	t.feed(source, "books", append(documents(0, 50), `{"id":"odd","day":"soon"}`+"\n"+`{"id":"even","day":"31/01/2024"}`...))
	_, err := source.Call(t.ctx, client.Call{Interface: client.IndexerAdmin, Method: "suspend_indexing"})
	t.ok(err)
	changes := []client.Field{
		{Name: "day", Type: "date", Format: "dd/MM/yyyy"},
		{Name: "shelf.keyword", Type: "keyword", Parent: "shelf"},
		{Name: "text", Type: "text", Analyzer: "english", Language: "en"},
	}
	changed, err := source.ChangeFields(t.ctx, client.Collection{Name: "books", Fields: changes})
	if t.ok(err); !slices.Equal(changed.Pending, changes) {
		t.Fatalf("the pending fields are %+v", changed.Pending)
	}
	backup := client.Backup{Destination: s3.Destination(""), Name: "midway", ID: "1"}
	t.complete(t.take(source, backup))
	t.complete(t.restore(restored, client.RestoreOrder{Backup: backup}))

	_, err = source.Call(t.ctx, client.Call{Interface: client.IndexerAdmin, Method: "resume_indexing"})
	t.ok(err)
	want := insist(t, func() (client.RebuildStatus, error) {
		status, err := source.RebuildStatus(t.ctx, "books")
		if err == nil && status.Running {
			err = fmt.Errorf("the rebuild is at %+v", status)
		}
		return status, err
	})
	got, err := restored.RebuildStatus(t.ctx, "books")
	if t.ok(err); got.Running || len(got.Misfits) != 1 || !slices.Equal(got.Misfits, want.Misfits) {
		t.Errorf("the restored collection has %+v, and its source %+v", got, want)
	}
	t.wantSame(source, restored, "books")
	if total := *t.search(restored, "books", `day:"31/01/2024" shelf.keyword:"Row 1"`, client.SearchOptions{}).Total; total != 8 {
		t.Errorf("the new fields find %d documents", total)
	}
}
