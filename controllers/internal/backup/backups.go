package backup

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/owned"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const (
	// finalizer is on a resource while deleting it would delete data.
	finalizer = "colonnade.dev/delete-backup"
	// deletionPatience is how long a deletion that fails is tried again, before the resource is let go.
	deletionPatience    = 10 * time.Minute
	reasonDeletionWaits = "DeletionWaits"
)

// backups reconciles IndexBackups.
type backups struct{ *tools }

func (r *backups) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	b := &v1alpha1.IndexBackup{}
	if err := r.client.Get(ctx, request.NamespacedName, b); err != nil {
		return reconcile.Result{}, kube.IgnoreNotFound(err)
	}
	next, err := r.reconcile(ctx, b)
	if err != nil {
		next = failurePause
	}
	return owned.Again(ctx, next, err)
}

// reconcile returns the time until the next pass, or 0 if none is needed.
func (r *backups) reconcile(ctx context.Context, b *v1alpha1.IndexBackup) (time.Duration, error) {
	deletes := b.Spec.DeletionPolicy != v1alpha1.DeletionPolicyRetain
	if b.DeletionTimestamp != nil {
		return r.finalize(ctx, b, deletes)
	}
	if err := r.keeper.Hold(ctx, b, finalizer, deletes); err != nil {
		return 0, err
	}
	status := *b.Status.DeepCopy()
	if verdict.Ended(status.Phase) {
		return 0, r.writeStatus(ctx, b, status, verdict.Findings(status.Health)...)
	}
	cluster, err := r.keeper.Cluster(ctx, b.Namespace, b.Spec.Cluster)
	if err != nil {
		return 0, err
	}
	status.Phase = v1alpha1.PhasePending
	if o := hindrance(cluster, b); o != nil {
		return pause(o, status.StartTime), r.writeStatus(ctx, b, status, o.finding())
	}
	if status.ClusterID != "" && status.ClusterID != cluster.Status.ClusterID {
		status.Phase, status.CompletionTime = v1alpha1.PhaseFailed, new(metav1.Now())
		return 0, r.writeStatus(ctx, b, status, verdict.Stalled("ClusterReplaced", "cluster %s was replaced by another before the backup was complete: make a new backup", cluster.Name))
	}
	// A destination that is corrected meanwhile is followed. The start stays, because the captures may.
	if wanted := &cluster.Spec.Backups.Destination; !equality.Semantic.DeepEqual(status.Destination, wanted) {
		status.ID, status.ClusterID, status.Destination = cmp.Or(status.ID, string(b.UID)), cluster.Status.ClusterID, wanted
		status.Phase, status.Progress, status.StartTime = v1alpha1.PhaseRunning, 0, cmp.Or(status.StartTime, new(metav1.Now()))
		return owned.FollowUp, r.writeStatus(ctx, b, status, underWay(status))
	}
	return r.take(ctx, cluster, b, status)
}

// hindrance returns why a cluster cannot be asked for a backup.
func hindrance(cluster *v1alpha1.IndexCluster, b *v1alpha1.IndexBackup) *obstacle {
	switch {
	case cluster == nil:
		return newObstacle(false, reasonClusterMissing, "there is no IndexCluster %s in this namespace", b.Spec.Cluster)
	case cluster.Spec.Backups == nil:
		return newObstacle(true, reasonNoDestination, "cluster %s has no place for backups: set its spec.backups.destination", cluster.Name)
	case cluster.Status.ClusterID == "":
		return newObstacle(false, reasonWaiting, "waiting for cluster %s to start", cluster.Name)
	case objects.Restoring(cluster):
		return newObstacle(false, reasonWaiting, "waiting for cluster %s to be restored", cluster.Name)
	}
	return nil
}

func underWay(status v1alpha1.IndexBackupStatus) verdict.Finding {
	return verdict.Progress("Running", "%d%% done", status.Progress)
}

func (r *backups) take(ctx context.Context, cluster *v1alpha1.IndexCluster, b *v1alpha1.IndexBackup, status v1alpha1.IndexBackupStatus) (time.Duration, error) {
	var progress client.BackupProgress
	destination, o := r.resolve(ctx, b.Namespace, *status.Destination)
	if o == nil {
		progress, o = r.give(ctx, cluster, status.Destination.Volume, func(ctx context.Context, indexer *client.Client) (client.BackupProgress, error) {
			return indexer.TakeBackup(ctx, client.BackupOrder{Backup: client.Backup{Destination: destination, Name: b.Name, ID: status.ID}, Full: b.Spec.Full})
		})
	}
	// A backup that waits is Pending. One that is Running holds up reshards and restarts, which may be what it waits for.
	if o == nil || endedAttempt(o.Reason) {
		status.Phase = v1alpha1.PhaseRunning
	}
	further := percent(progress) > status.Progress
	status.Progress = max(status.Progress, percent(progress))
	switch {
	case o != nil:
		return pause(o, status.StartTime), r.writeStatus(ctx, b, status, o.finding())
	case progress.Done:
		status.Phase, status.CompletionTime = v1alpha1.PhaseSucceeded, new(metav1.Now())
		status.Documents, status.Bytes, status.UploadedBytes = progress.Documents, progress.Bytes, progress.UploadedBytes
		return 0, r.writeStatus(ctx, b, status)
	case !further && len(status.Troubles) > 0 && endedAttempt(status.Troubles[0].Reason):
		return pollInterval, nil
	}
	return pollInterval, r.writeStatus(ctx, b, status, underWay(status))
}

// finalize lets the resource go, once its data is deleted, or must not be, or cannot be.
func (r *backups) finalize(ctx context.Context, b *v1alpha1.IndexBackup, deletes bool) (time.Duration, error) {
	if !controllerutil.ContainsFinalizer(b, finalizer) {
		return 0, nil
	}
	// The policy may have been taken back, or the start recorded, since the cache saw the resource.
	current := &v1alpha1.IndexBackup{}
	if err := r.live.Get(ctx, kube.ObjectKeyFromObject(b), current); err != nil || current.ResourceVersion != b.ResourceVersion {
		return owned.FollowUp, err
	}
	if !deletes || b.Status.Destination == nil {
		return 0, r.keeper.Hold(ctx, b, finalizer, false)
	}
	cluster, err := r.keeper.Cluster(ctx, b.Namespace, b.Spec.Cluster)
	if err != nil {
		return 0, err
	}
	why, err := r.spared(ctx, cluster, b)
	if err != nil {
		return 0, err
	}
	if why == "" {
		done, o := r.delete(ctx, cluster, b)
		status, since := *b.Status.DeepCopy(), new(metav1.Now())
		// Patience counts from the first failure, which Ready's time of transition records. The deletion may have been queued for long.
		if ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady); ready != nil && ready.Reason == reasonDeletionWaits {
			*since = ready.LastTransitionTime
		} else {
			meta.RemoveStatusCondition(&status.Conditions, v1alpha1.ConditionReady)
		}
		switch {
		case done:
			r.events.Eventf(cluster, b, corev1.EventTypeNormal, "BackupDeleted", "Delete", "deleted backup %s with its data", b.Name)
			return 0, r.keeper.Hold(ctx, b, finalizer, false)
		case o == nil:
			return pollInterval, nil
		case !givesUp(o, time.Since(since.Time)):
			return pause(o, since), r.writeStatus(ctx, b, status, verdict.Warning(reasonDeletionWaits,
				"the data is not deleted yet (%s): to keep it and go on, set spec.deletionPolicy to Retain", o.Message))
		}
		why = o.Message
	}
	r.events.Eventf(b, nil, corev1.EventTypeWarning, "NotDeleted", "Delete", "%s", verdict.Line("the backup's data is left in its destination: "+why))
	return 0, r.keeper.Hold(ctx, b, finalizer, false)
}

// givesUp reports whether to leave the data of a backup whose deletion has met an obstacle.
func givesUp(o *obstacle, waited time.Duration) bool {
	return o.Reason == "BucketMissing" || o.Reason == reasonKeys && o.stalled || waited > deletionPatience
}

// spared returns why a backup's data must outlive the resource, if it must.
func (r *backups) spared(ctx context.Context, cluster *v1alpha1.IndexCluster, b *v1alpha1.IndexBackup) (string, error) {
	if cluster == nil {
		return fmt.Sprintf("cluster %s is gone", b.Spec.Cluster), nil
	}
	if volume := b.Status.Destination.Volume; volume != nil && (cluster.Spec.Backups == nil || !equality.Semantic.DeepEqual(volume, cluster.Spec.Backups.Destination.Volume)) {
		return fmt.Sprintf("cluster %s no longer writes to claim %s", cluster.Name, volume.ClaimName), nil
	}
	// Deleting a namespace or the CRD deletes the resources in no set order, perhaps before their cluster.
	// The API server refuses to create any from then on, and asking for that takes no further right.
	probe := &v1alpha1.IndexBackup{ObjectMeta: metav1.ObjectMeta{Namespace: b.Namespace, Name: b.Name}, Spec: b.Spec}
	switch err := r.client.Create(ctx, probe, kube.DryRunAll); {
	case apierrors.HasStatusCause(err, corev1.NamespaceTerminatingCause):
		return "the namespace is being deleted", nil
	case err != nil && strings.Contains(err.Error(), "custom resource definition is terminating"):
		return "the resource type is being deleted", nil
	case err == nil, apierrors.IsAlreadyExists(err), apierrors.IsForbidden(err), apierrors.IsInvalid(err), apierrors.IsBadRequest(err):
		return "", nil // A quota or a policy refuses only after the namespace has been looked at.
	default:
		return "", err
	}
}

func (r *backups) delete(ctx context.Context, cluster *v1alpha1.IndexCluster, b *v1alpha1.IndexBackup) (done bool, o *obstacle) {
	destination, o := r.resolve(ctx, b.Namespace, *b.Status.Destination)
	if o != nil {
		return false, o
	}
	progress, o := r.give(ctx, cluster, b.Status.Destination.Volume, func(ctx context.Context, indexer *client.Client) (client.BackupProgress, error) {
		return indexer.DeleteBackup(ctx, client.BackupDeletion{Backup: client.Backup{Destination: destination, Name: b.Name, ID: b.Status.ID}, ClusterID: b.Status.ClusterID})
	})
	if progress.Waiting != "" { // It waits only for its turn.
		return false, nil
	}
	return o == nil && progress.Done, o
}

func (r *backups) writeStatus(ctx context.Context, b *v1alpha1.IndexBackup, status v1alpha1.IndexBackupStatus, findings ...verdict.Finding) error {
	verdict.Record(&status.Health, b.Generation, findings, "the backup is complete")
	before := b.Status
	if equality.Semantic.DeepEqual(status, before) {
		return nil
	}
	b.Status = status
	if err := r.client.Status().Update(ctx, b); err != nil {
		return err
	}
	if before.StartTime == nil && status.StartTime != nil {
		r.events.Eventf(b, nil, corev1.EventTypeNormal, "Started", "Backup", "started the backup of cluster %s", b.Spec.Cluster)
	}
	for _, e := range verdict.EventsOfWork(before.Health, status.Health) {
		r.events.Eventf(b, nil, e.Type, e.Reason, "Backup", "%s", e.Note)
	}
	return nil
}
