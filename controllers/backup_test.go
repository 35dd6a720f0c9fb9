package controllers

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/test/backup/s3test"
)

func backedUpWorld(t *testing.T) *backupWorld {
	w := newWorld(t)
	s3 := s3test.Start(t, true)
	b := withBackups(w, s3, "backups: {destination: "+destinationIn(s3, s3test.Bucket)+"}", 20)
	b.setKeys(s3test.SecretAccessKey)
	return b
}

func TestABackupNamesWhatHoldsItUpAndGoesOnOnceThatIsMended(t *testing.T) {
	w := newWorld(t)
	b := withBackups(w, s3test.Start(t, true), "columns: 1", 20)
	stalls := func(reason, text string) {
		t.Helper()
		b.awaitVerdict("IndexBackup", "first", kstatus.FailedStatus, reason, text)
	}
	b.must(b.createKind("IndexBackup", "first", "{cluster: demo}"))
	stalls("NoDestination", "spec.backups.destination")
	b.must(b.change("demo", "{backups: {destination: "+destinationIn(b.s3, "misspelt")+"}}"))
	stalls("KeysMissing", "Secret keys")
	b.setKeys("wrong-" + s3test.SecretAccessKey)
	stalls("AccessDenied", "SignatureDoesNotMatch")
	b.awaitReady("demo")
	b.awaitDescribed("AccessDenied", "backup first is held up", "refuses the keys", "correct them", "Secret keys")
	b.awaitMetric("backup_held_up", 1)
	b.awaitEvent("demo", "AccessDenied", "backup first is held up")
	b.await("a failure that is not written again", func() bool {
		version := b.backup("first").ResourceVersion
		b.awaitOrders(1)
		b.awaitPasses("demo-0-0", 1)
		return b.backup("first").ResourceVersion == version
	})
	b.setKeys(s3test.SecretAccessKey)
	stalls("BucketMissing", "misspelt")

	awaitHeld, release := b.holdChunks()
	b.must(b.change("demo", "{backups: {destination: "+destinationIn(b.s3, s3test.Bucket)+"}}"))
	awaitHeld()
	b.awaitVerdict("IndexBackup", "first", kstatus.InProgressStatus, "Running", "0% done")
	b.stopOperator()
	release()
	b.startOperator(defaultImage)
	b.awaitBackup("first")
	if s := b.backup("first").Status; s.Phase != v1alpha1.PhaseSucceeded || s.Documents != 20 || s.Progress != 100 || s.Bytes == 0 || s.UploadedBytes != s.Bytes || !b.stored("first") {
		t.Errorf("got %+v", s)
	}
	b.awaitEventOf("IndexBackup", "first", "Succeeded", "complete")
	b.await("the cluster to drop the trouble", func() bool { return b.cluster().Status.Backups.Trouble == nil })

	b.takeBackup("second")
	b.must(b.createKind("IndexBackup", "third", "{cluster: demo, full: true}"))
	b.awaitBackup("third")
	if second, third := b.backup("second").Status, b.backup("third").Status; second.UploadedBytes != 0 || third.UploadedBytes != third.Bytes {
		t.Errorf("with nothing new, a backup uploads %d bytes, and a full one %d", second.UploadedBytes, third.UploadedBytes)
	}
	if all := b.tool("kubectl", "get", "indexbackups,indexclusters,events", "-o", "yaml"); strings.Contains(all, s3test.SecretAccessKey) || strings.Contains(all, s3test.AccessKeyID) {
		t.Errorf("a key shows in:\n%s", all)
	}
}

func TestABackupGoesToTheVolumeThatRowsMountAndIsOfOneCluster(t *testing.T) {
	b := withBackups(newWorld(t), nil, "backups: {destination: {prefix: team/a, volume: {claimName: shared}}}", 5)
	b.takeBackup("first")
	if _, err := os.Stat(filepath.Join(b.volume, "team/a/backups/first_"+b.backup("first").Status.ID)); err != nil {
		t.Error(err)
	}
	b.awaitMetric("backup_held_up", 0)
	b.awaitMetric("last_backup_timestamp_seconds", float64(b.backup("first").Status.StartTime.Unix()))
	pod := get[corev1.Pod](b.world, "demo-0-0").Spec
	if !slices.Contains(pod.Containers[0].Args, "--backup-dir") || !slices.ContainsFunc(pod.Volumes, func(v corev1.Volume) bool {
		return v.PersistentVolumeClaim != nil && v.PersistentVolumeClaim.ClaimName == "shared" && !v.PersistentVolumeClaim.ReadOnly
	}) {
		t.Errorf("the row runs with %v and %v", pod.Containers[0].Args, pod.Volumes)
	}

	// While paused, the row keeps the old claim.
	b.must(b.change("demo", "{paused: true, backups: {destination: {volume: {claimName: other}}}}"))
	b.awaitTrouble("demo", kstatus.InProgressStatus, "Paused", "")
	b.must(b.createKind("IndexBackup", "moved", "{cluster: demo}"))
	b.awaitVerdict("IndexBackup", "moved", kstatus.InProgressStatus, "Waiting", "claim other")

	b.stopOperator()
	b.must(b.createKind("IndexBackup", "begun", "{cluster: demo}"))
	b.must(admin.Status().Patch(t.Context(), b.backup("begun"), kube.RawPatch(types.MergePatchType, []byte(`{"status":{"phase":"Running","clusterID":"EARLIER"}}`))))
	b.startOperator(defaultImage)
	b.awaitVerdict("IndexBackup", "begun", kstatus.FailedStatus, "ClusterReplaced", "make a new backup")
}

func TestOnlyDeletingTheBackupItselfDeletesItsData(t *testing.T) {
	b := backedUpWorld(t)
	b.takeBackup("deleted")
	remove[v1alpha1.IndexBackup](b.world, "deleted")
	if b.awaitGone("deleted"); len(b.s3.Objects(t)) > 0 {
		t.Errorf("the bucket still has %v", b.s3.Objects(t))
	}

	for _, name := range []string{"retained", "keyless", "with-namespace", "after-cluster"} {
		b.takeBackup(name)
	}
	stays := func(name string) {
		t.Helper()
		if b.awaitGone(name); !b.stored(name) {
			t.Errorf("the data of %s is gone", name)
		}
	}
	b.setKeys("wrong")
	remove[v1alpha1.IndexBackup](b.world, "retained")
	b.await("the deletion to wait", func() bool {
		_, ready := b.judge("IndexBackup", "retained")
		return ready.Reason == "DeletionWaits"
	})
	b.must(b.changeKind("IndexBackup", "retained", "{deletionPolicy: Retain}"))
	stays("retained")

	remove[corev1.Secret](b.world, "keys")
	remove[v1alpha1.IndexBackup](b.world, "keyless")
	stays("keyless")
	b.awaitEventOf("IndexBackup", "keyless", "NotDeleted", "no Secret keys")
	b.setKeys(s3test.SecretAccessKey)

	// No namespace controller runs here, so the test deletes the contents, in the worst order.
	b.must(admin.Delete(t.Context(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: b.namespace}}))
	b.await("the API server to know", func() bool {
		err := admin.Create(t.Context(), &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: b.namespace, Name: "probe"}}, kube.DryRunAll)
		return err != nil
	})
	remove[v1alpha1.IndexBackup](b.world, "with-namespace")
	stays("with-namespace")
	b.deleteCluster("demo")
	if backup := b.backup("after-cluster"); backup.Name == "" || backup.DeletionTimestamp != nil {
		t.Fatal("the backup went with its cluster")
	}
	remove[v1alpha1.IndexBackup](b.world, "after-cluster")
	stays("after-cluster")
}

func TestAScheduleMakesOneBackupForAllThatItMissedAndRetiresOldOnes(t *testing.T) {
	b := backedUpWorld(t)
	b.takeBackup("manual")
	// miss has the operator wake after years, to a yearly schedule that was last due so many days ago.
	miss := func(days int) string {
		tick := time.Now().UTC().AddDate(0, 0, -days).Truncate(24 * time.Hour)
		b.stopOperator()
		b.must(b.change("demo", fmt.Sprintf("{backups: {schedule: '0 0 %d %d *', retention: {count: 1}}}", tick.Day(), tick.Month())))
		long := kube.RawPatch(types.MergePatchType, []byte(`{"status":{"backups":{"lastScheduleTime":"2001-01-01T00:00:00Z"}}}`))
		b.must(admin.Status().Patch(t.Context(), b.cluster(), long))
		b.startOperator(defaultImage)
		return "demo" + tick.Format("-20060102-1504")
	}
	first := miss(20)
	b.awaitBackup(first)
	b.feed(20, 30)
	second := miss(10)
	b.awaitBackup(second)
	b.awaitGone(first)

	var left v1alpha1.IndexBackupList
	b.must(admin.List(t.Context(), &left, kube.InNamespace(b.namespace)))
	if len(left.Items) != 2 || b.stored(first) || !b.stored(second) || !b.stored("manual") {
		t.Errorf("%d backups are left, and the bucket has %v", len(left.Items), b.s3.Objects(t))
	}
	b.await("the cluster to name its latest backup", func() bool {
		s := b.cluster().Status.Backups
		return s != nil && s.Latest == second && s.NextScheduleTime.After(time.Now())
	})
	b.awaitReady("demo")
	b.awaitEvent("demo", "BackupDeleted", first)
	b.wantNoWrites("demo-0-0", 2)

	b.must(b.change("demo", "{backups: {schedule: '0 25 * * *'}}"))
	b.awaitTrouble("demo", kstatus.FailedStatus, "InvalidSchedule", "25")
}
