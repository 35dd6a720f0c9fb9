package controllers

import (
	"log/slog"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer"
	"github.com/colonnade-search/colonnade/test/backup/s3test"
)

// restoringWorld has a cluster with so many documents, which is to start from a backup of 50 that no resource describes.
func restoringWorld(t *testing.T, documents int) *backupWorld {
	w := newWorld(t)
	s3 := s3test.Start(t, true)
	ix, err := indexer.Start(t.Context(), indexer.Config{DataDir: t.TempDir(), Listen: "127.0.0.1:0", Standalone: true, Logger: slog.New(slog.DiscardHandler)})
	w.must(err)
	t.Cleanup(func() { w.must(ix.Wait()) })
	lost := &backupWorld{world: w}
	lost.indexer, err = client.New("http://" + ix.Addr())
	w.must(err)
	lost.feed(100, 150)
	for _, id := range []string{"ID", "NAMESAKE"} {
		w.await("the backup", func() bool {
			progress, _ := lost.indexer.TakeBackup(t.Context(), client.BackupOrder{Backup: client.Backup{Destination: s3.Destination("prod"), Name: "nightly", ID: id}})
			return progress.Done
		})
	}
	return withBackups(w, s3, "restore: {backup: nightly, id: ID, source: "+destinationIn(s3, s3test.Bucket)+"}", documents)
}

func TestANewClusterIsRestoredOnceAndServesOnlyThen(t *testing.T) {
	b := restoringWorld(t, 0)
	b.awaitTrouble("demo", kstatus.FailedStatus, "KeysMissing", "restore: there is no Secret keys")
	awaitHeld, release := b.holdChunks()
	b.setKeys(s3test.SecretAccessKey)
	awaitHeld()
	b.awaitTrouble("demo", kstatus.InProgressStatus, "Restoring", "0% done")
	if b.serviceIsOpen() {
		t.Error("the Service leads to a cluster that is half restored")
	}
	b.stopOperator()
	release()
	b.startOperator(defaultImage)
	b.awaitReady("demo")
	if s := b.cluster().Status.Restore; s.Phase != v1alpha1.PhaseSucceeded || s.ID != "ID" || s.Documents != 50 || s.Progress != 100 || s.Steps != 1 || !b.serviceIsOpen() {
		t.Errorf("got %+v", s)
	}
	b.wantDocuments(50)
	b.awaitEvent("demo", "Restored", "50 documents")

	b.stopOperator()
	orders := b.orders.Load()
	b.startOperator(defaultImage)
	if b.awaitPasses("demo-0-0", 3); b.orders.Load() != orders {
		t.Error("a new operator gave the order again")
	}
}

func TestAClusterWithDocumentsIsNotRestoredOver(t *testing.T) {
	b := restoringWorld(t, 3)
	b.awaitTrouble("demo", kstatus.FailedStatus, "ClusterNotEmpty", "remove spec.restore")
	b.await("the Service to open", b.serviceIsOpen)
	b.must(b.change("demo", "{restore: null}"))
	b.awaitReady("demo")
	b.wantDocuments(3)
}

func TestRemovingARestoreMidwayStopsIt(t *testing.T) {
	b := restoringWorld(t, 0)
	awaitHeld, release := b.holdChunks()
	b.setKeys(s3test.SecretAccessKey)
	awaitHeld()
	b.must(b.change("demo", "{restore: null}"))
	b.awaitReady("demo")
	if s := b.cluster().Status.Restore; s.Phase != v1alpha1.PhaseFailed || !strings.Contains(s.Trouble.Message, "was removed") {
		t.Errorf("got %+v", s)
	}
	// Another restore would have to wait for one that still runs.
	progress, err := b.indexer.Restore(t.Context(), client.RestoreOrder{Backup: client.Backup{Name: "other"}, DryRun: true})
	if b.must(err); strings.Contains(progress.Waiting, "nightly") {
		t.Errorf("the restore goes on: %+v", progress)
	}
	release()
	b.wantDocuments(0)
}

func TestARestoreThatLacksItsKeysHoldsUpNoRestart(t *testing.T) {
	w := newWorld(t)
	w.startOperator(defaultImage)
	w.must(w.create("demo", "{rows: 1, restore: {backup: b, source: {s3: {endpoint: 'https://s3.invalid', bucket: abc, secretName: keys}}}}"))
	w.await("a master, and the restore's trouble", func() bool {
		status := get[v1alpha1.IndexCluster](w, "demo").Status
		return status.Masters == "demo-0-0" && status.Restore != nil && status.Restore.Stalled
	})
	w.must(w.change("demo", "{restartedAt: now}"))
	w.await("the restart", func() bool {
		if rule := get[v1alpha1.IndexColumn](w, "demo-0").Status.RestartBlockedBy; strings.Contains(rule, "spec.security") {
			t.Fatal(rule)
		}
		return get[corev1.Pod](w, "demo-0-0").Annotations["colonnade.dev/restarted-at"] == "now"
	})
}
