// Package backup reconciles IndexBackups, makes and retires them on a cluster's
// schedule, and restores a new cluster from one. The indexers do the work. Each
// order to them can be repeated, and is recorded in a status before it is first given.
package backup

import (
	"context"
	"errors"
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/tools/events"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/owned"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const (
	// byCluster indexes IndexBackups by their cluster.
	byCluster    = "backupCluster"
	pollInterval = time.Second
	// failurePause spares a destination that has just refused.
	failurePause = 5 * time.Second
	longestPause = 5 * time.Minute
	workers      = 16
)

// tools is what the three reconcilers share.
type tools struct {
	client   kube.Client
	live     kube.Reader
	keeper   *owned.Keeper
	events   events.EventRecorder
	indexers *indexers.Network
}

// Setup adds the reconcilers to mgr.
func Setup(mgr manager.Manager, network *indexers.Network) error {
	t := &tools{client: mgr.GetClient(), live: mgr.GetAPIReader(), keeper: owned.NewKeeper(mgr), events: mgr.GetEventRecorder(owned.Manager), indexers: network}
	err := mgr.GetFieldIndexer().IndexField(context.Background(), &v1alpha1.IndexBackup{}, byCluster, func(obj kube.Object) []string {
		return []string{obj.(*v1alpha1.IndexBackup).Spec.Cluster}
	})
	if err != nil {
		return err
	}
	itsCluster := handler.EnqueueRequestsFromMapFunc(func(_ context.Context, obj kube.Object) []reconcile.Request {
		return []reconcile.Request{{NamespacedName: kube.ObjectKey{Namespace: obj.GetNamespace(), Name: obj.(*v1alpha1.IndexBackup).Spec.Cluster}}}
	})
	named := func(name string) *builder.Builder {
		return builder.ControllerManagedBy(mgr).Named(name).WithOptions(controller.Options{MaxConcurrentReconciles: workers, ReconciliationTimeout: time.Minute})
	}
	newSpec := builder.WithPredicates(predicate.GenerationChangedPredicate{})
	hasBackups := builder.WithPredicates(predicate.NewPredicateFuncs(func(obj kube.Object) bool {
		cluster := obj.(*v1alpha1.IndexCluster)
		return cluster.Spec.Backups != nil || cluster.Status.Backups != nil
	}))
	return errors.Join(
		named("indexbackup").For(&v1alpha1.IndexBackup{}, newSpec).Complete(&backups{t}),
		named("backupschedule").For(&v1alpha1.IndexCluster{}, hasBackups).Watches(&v1alpha1.IndexBackup{}, itsCluster).Complete(&schedules{t}),
		named("restore").For(&v1alpha1.IndexCluster{}, newSpec).Complete(&restores{t}),
	)
}

// Findings returns what keeps a cluster from being ready: a restore that has not succeeded, or a schedule
// that cannot be followed. A backup in trouble does not, because the cluster serves all the same.
func Findings(cluster *v1alpha1.IndexCluster) []verdict.Finding {
	findings := restoreFindings(cluster)
	if spec := cluster.Spec.Backups; spec != nil && spec.Schedule != "" {
		if _, err := parseSchedule(spec.Schedule); err != nil {
			findings = append(findings, verdict.Stalled("InvalidSchedule", "no backup is made, because spec.backups.schedule is wrong: %v", err))
		}
	}
	return findings
}

// recordInCluster changes the part of a cluster's status that only this package writes.
func (t *tools) recordInCluster(ctx context.Context, cluster *v1alpha1.IndexCluster, change func(*v1alpha1.IndexClusterStatus)) error {
	current := cluster
	return retry.RetryOnConflict(retry.DefaultBackoff, func() error {
		changed := current.DeepCopy()
		if change(&changed.Status); equality.Semantic.DeepEqual(changed.Status, current.Status) {
			return nil
		}
		conflict := t.client.Status().Patch(ctx, changed, kube.MergeFromWithOptions(current, kube.MergeFromWithOptimisticLock{}), kube.FieldOwner(owned.Manager+"-backups"))
		if !apierrors.IsConflict(conflict) {
			return conflict
		}
		// The rest of the status changes with every document that is fed.
		current = &v1alpha1.IndexCluster{}
		if err := t.live.Get(ctx, kube.ObjectKeyFromObject(cluster), current); err != nil {
			return err
		}
		if current.UID != cluster.UID {
			return fmt.Errorf("cluster %s has been replaced", cluster.Name)
		}
		return conflict
	})
}
