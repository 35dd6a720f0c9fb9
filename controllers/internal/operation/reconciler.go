// Package operation runs IndexOperations, one at a time in each cluster. All
// that must outlive the operator is in an operation's status, written before
// the act that it allows and after the act that it records. So after a stop an
// act may be repeated, but none is lost and no suspension is forgotten.
package operation

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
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
	// finalizer is on a self-check from before it may suspend a column until it has ended.
	finalizer = "colonnade.dev/resume-indexing"
	// byOpenCluster indexes the operations that need tending by their cluster.
	byOpenCluster = "openCluster"
	pollInterval  = time.Second
	workers       = 32
)

type reconciler struct {
	client   kube.Client
	live     kube.Reader
	keeper   *owned.Keeper
	events   events.EventRecorder
	indexers *indexers.Network
	checks   *checks
}

// Setup adds the reconciler to mgr. Its requests name a cluster, so that one worker tends all of a cluster's operations.
func Setup(mgr manager.Manager, network *indexers.Network) error {
	r := &reconciler{
		client: mgr.GetClient(), live: mgr.GetAPIReader(), keeper: owned.NewKeeper(mgr),
		events: mgr.GetEventRecorder(owned.Manager), indexers: network, checks: newChecks(network),
	}
	err := mgr.GetFieldIndexer().IndexField(context.Background(), &v1alpha1.IndexOperation{}, byOpenCluster, func(obj kube.Object) []string {
		if op := obj.(*v1alpha1.IndexOperation); open(op) {
			return []string{op.Spec.Cluster}
		}
		return nil
	})
	if err := errors.Join(err, mgr.Add(r.checks)); err != nil {
		return err
	}
	itsCluster := handler.EnqueueRequestsFromMapFunc(func(_ context.Context, obj kube.Object) []reconcile.Request {
		return []reconcile.Request{{NamespacedName: kube.ObjectKey{Namespace: obj.GetNamespace(), Name: obj.(*v1alpha1.IndexOperation).Spec.Cluster}}}
	})
	return builder.ControllerManagedBy(mgr).Named("indexoperation").
		Watches(&v1alpha1.IndexOperation{}, itsCluster, builder.WithPredicates(predicate.GenerationChangedPredicate{})).
		WithOptions(controller.Options{MaxConcurrentReconciles: workers, ReconciliationTimeout: 2 * time.Minute}).
		Complete(r)
}

// open reports whether there is anything left to do for op.
func open(op *v1alpha1.IndexOperation) bool {
	return controllerutil.ContainsFinalizer(op, finalizer) || !verdict.Ended(op.Status.Phase) && op.DeletionTimestamp == nil
}

const commonLane = -1

// lane names an operation's queue. Each column has one for recoveries, because any other operation may be waiting for them.
func lane(op *v1alpha1.IndexOperation) int32 {
	if op.Spec.Type == v1alpha1.OperationRecover {
		return *op.Spec.Column
	}
	return commonLane
}

// turn puts the operation that has started first, and then the oldest.
func turn(a, b v1alpha1.IndexOperation) int {
	rank := func(op v1alpha1.IndexOperation) int {
		if op.Status.StartTime != nil || op.DeletionTimestamp != nil {
			return 0
		}
		return 1
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
}

func (r *reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	var queue v1alpha1.IndexOperationList
	if err := r.client.List(ctx, &queue, kube.InNamespace(request.Namespace), kube.MatchingFields{byOpenCluster: request.Name}); err != nil {
		return reconcile.Result{}, err
	}
	slices.SortFunc(queue.Items, turn)
	heads := map[int32]*v1alpha1.IndexOperation{}
	for i := range queue.Items {
		op := &queue.Items[i]
		heads[lane(op)] = cmp.Or(heads[lane(op)], op)
	}
	r.checks.keepOnly(request.NamespacedName, cmp.Or(heads[commonLane], &v1alpha1.IndexOperation{}).UID)
	if len(queue.Items) == 0 {
		return reconcile.Result{}, nil
	}
	var errs []error
	for _, op := range queue.Items {
		if head := heads[lane(&op)]; head.UID == op.UID {
			errs = append(errs, r.tend(ctx, kube.ObjectKeyFromObject(head)))
		} else if op.Status.StartTime == nil {
			errs = append(errs, r.postpone(ctx, &op, verdict.Progress("Queued", "waiting for operation %s to end", head.Name)))
		}
	}
	return owned.Again(ctx, pollInterval, errors.Join(errs...))
}

// tend takes the operation whose turn it is one step on.
func (r *reconciler) tend(ctx context.Context, key kube.ObjectKey) error {
	// The cache may not have seen the record of the last act.
	op := &v1alpha1.IndexOperation{}
	if err := r.live.Get(ctx, key, op); err != nil {
		return err
	}
	if verdict.Ended(op.Status.Phase) || op.DeletionTimestamp != nil && len(op.Status.SuspendedColumns) == 0 {
		return r.keeper.Hold(ctx, op, finalizer, false)
	}
	cluster, err := r.keeper.Cluster(ctx, op.Namespace, op.Spec.Cluster)
	if err != nil {
		return err
	}
	if op.Status.StartTime == nil {
		return r.start(ctx, cluster, op)
	}

	status := *op.Status.DeepCopy()
	var findings []verdict.Finding
	switch {
	case cluster == nil || cmp.Or(cluster.Status.ClusterID, status.ClusterID) != status.ClusterID:
		findings = abandon(op, &status)
	case op.DeletionTimestamp != nil:
		findings = r.withdraw(ctx, cluster, op, &status)
	default:
		dropRemoved(cluster, &status)
		switch op.Spec.Type {
		case v1alpha1.OperationSelfCheck:
			r.selfCheck(ctx, cluster, op, &status)
		case v1alpha1.OperationRecover:
			r.recoverColumn(ctx, cluster, op.Spec, &status)
		default:
			r.runTask(ctx, cluster, op.Spec, &status)
		}
		findings = conclude(&status)
	}
	return r.writeStatus(ctx, op, status, findings)
}

// start records the targets, and acts on none.
func (r *reconciler) start(ctx context.Context, cluster *v1alpha1.IndexCluster, op *v1alpha1.IndexOperation) error {
	switch {
	case cluster == nil:
		return r.postpone(ctx, op, verdict.Warning("ClusterMissing", "there is no IndexCluster %s in this namespace", op.Spec.Cluster))
	case cluster.Status.ClusterID == "":
		return r.postpone(ctx, op, verdict.Progress("ClusterUnavailable", "waiting for cluster %s to start", cluster.Name))
	}
	// The cache may not have seen that another has started.
	var all v1alpha1.IndexOperationList
	if err := r.live.List(ctx, &all, kube.InNamespace(op.Namespace)); err != nil {
		return err
	}
	if slices.ContainsFunc(all.Items, func(other v1alpha1.IndexOperation) bool {
		return other.Spec.Cluster == cluster.Name && open(&other) && lane(&other) == lane(op) && turn(other, *op) < 0
	}) {
		return nil
	}
	if err := r.keeper.Hold(ctx, op, finalizer, op.Spec.Type == v1alpha1.OperationSelfCheck); err != nil {
		return err
	}
	status, findings := begin(cluster, op)
	return r.writeStatus(ctx, op, status, findings)
}

func (r *reconciler) postpone(ctx context.Context, op *v1alpha1.IndexOperation, why verdict.Finding) error {
	status := *op.Status.DeepCopy()
	status.Phase = v1alpha1.PhasePending
	return r.writeStatus(ctx, op, status, []verdict.Finding{why})
}

func (r *reconciler) writeStatus(ctx context.Context, op *v1alpha1.IndexOperation, status v1alpha1.IndexOperationStatus, findings []verdict.Finding) error {
	verdict.Record(&status.Health, op.Generation, findings, success(op.Spec, status))
	before := op.Status
	if equality.Semantic.DeepEqual(status, before) {
		return nil
	}
	op.Status = status
	if err := r.client.Status().Update(ctx, op); err != nil {
		return err
	}
	if before.Phase != v1alpha1.PhaseRunning && status.Phase == v1alpha1.PhaseRunning {
		r.events.Eventf(op, nil, corev1.EventTypeNormal, "Started", "Operate", "started the %s of %s", op.Spec.Type, scope(op.Spec))
	}
	for _, e := range verdict.EventsOfWork(before.Health, status.Health) {
		r.events.Eventf(op, nil, e.Type, e.Reason, "Operate", "%s", e.Note)
	}
	return nil
}
