// Package column reconciles IndexColumns. A pass observes the column's pods and
// asks its indexers, decides in pure functions, takes at most one step, and
// writes the status of the column and its rows. It keeps no state of its own, so
// the operator may stop after any write.
package column

import (
	"context"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/owned"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const (
	// pollInterval is how often the indexers are asked, which no watch covers.
	pollInterval = 2 * time.Second
	// workers is more than the most columns that a cluster can have. A pass that waits
	// for a hung pod holds a worker, and one cluster must not hold them all.
	workers = client.MaxColumns + 64
)

type reconciler struct {
	client   kube.Client
	live     kube.Reader
	keeper   *owned.Keeper
	events   events.EventRecorder
	indexers *indexers.Network
	platform objects.Platform
	turns    turns

	complaints *complaints
}

// Setup adds the reconciler to mgr.
func Setup(mgr manager.Manager, platform objects.Platform, network *indexers.Network) error {
	// A pass writes status while documents flow, and must not set off the next.
	specChanged := builder.WithPredicates(predicate.GenerationChangedPredicate{})
	specOrLayoutChanged := builder.WithPredicates(predicate.Funcs{UpdateFunc: func(e event.UpdateEvent) bool {
		before, after := e.ObjectOld.(*v1alpha1.IndexCluster), e.ObjectNew.(*v1alpha1.IndexCluster)
		return before.Generation != after.Generation || before.Status.Layout != after.Status.Layout
	}})
	return builder.ControllerManagedBy(mgr).
		For(&v1alpha1.IndexColumn{}, specChanged).
		Owns(&v1alpha1.IndexRow{}, specChanged).
		Owns(&appsv1.StatefulSet{}).
		Owns(&policyv1.PodDisruptionBudget{}, specChanged).
		Watches(&v1alpha1.IndexCluster{}, handler.EnqueueRequestsFromMapFunc(columnsOf), specOrLayoutChanged).
		Watches(&corev1.Pod{}, handler.EnqueueRequestsFromMapFunc(labelledColumn)).
		Watches(&corev1.PersistentVolumeClaim{}, handler.EnqueueRequestsFromMapFunc(labelledColumn)).
		WithOptions(controller.Options{MaxConcurrentReconciles: workers, ReconciliationTimeout: time.Minute}).
		Complete(&reconciler{
			client: mgr.GetClient(), live: mgr.GetAPIReader(), keeper: owned.NewKeeper(mgr),
			events: mgr.GetEventRecorder(owned.Manager), indexers: network, platform: platform, turns: make(turns, busyPasses),
			complaints: &complaints{live: mgr.GetAPIReader(), read: map[subject]reading{}},
		})
}

// columnsOf leaves out the columns of kept volumes that are not in the layout yet. Their next poll serves them.
func columnsOf(_ context.Context, obj kube.Object) (requests []reconcile.Request) {
	cluster := obj.(*v1alpha1.IndexCluster)
	for number := range max(cluster.Spec.Columns, cluster.Status.Layout.Columns) {
		requests = append(requests, requestFor(cluster.Namespace, cluster.Name, number))
	}
	return requests
}

func labelledColumn(_ context.Context, obj kube.Object) []reconcile.Request {
	number, ok := objects.ColumnOf(obj)
	if !ok {
		return nil
	}
	return []reconcile.Request{requestFor(obj.GetNamespace(), obj.GetLabels()[v1alpha1.LabelCluster], number)}
}

func requestFor(namespace, cluster string, column int32) reconcile.Request {
	return reconcile.Request{NamespacedName: kube.ObjectKey{Namespace: namespace, Name: objects.ColumnName(cluster, column)}}
}

func (r *reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	pause, err := r.reconcile(ctx, request.NamespacedName)
	if err != nil {
		pause = pollInterval
	}
	return owned.Again(ctx, pause, err)
}

// reconcile returns the pause before the next pass, or 0 if there is to be none.
func (r *reconciler) reconcile(ctx context.Context, key kube.ObjectKey) (time.Duration, error) {
	yield, err := r.turns.take(ctx)
	if err != nil {
		return 0, err
	}
	defer yield()
	column, cluster := &v1alpha1.IndexColumn{}, &v1alpha1.IndexCluster{}
	if err := r.client.Get(ctx, key, column); err != nil || column.DeletionTimestamp != nil {
		return 0, kube.IgnoreNotFound(err)
	}
	err = r.client.Get(ctx, kube.ObjectKey{Namespace: key.Namespace, Name: column.Spec.Cluster}, cluster)
	if err != nil || cluster.DeletionTimestamp != nil || !metav1.IsControlledBy(column, cluster) {
		return pollInterval, kube.IgnoreNotFound(err) // It will be deleted or adopted.
	}

	o, err := r.observe(ctx, cluster, column)
	if err != nil {
		return 0, err
	}
	slow := time.AfterFunc(podPatience, yield)
	r.ask(ctx, o)
	slow.Stop()
	r.inquire(ctx, o)
	v := takeSurvey(o)
	rows, witness := size(o, v)

	// A write that fails stops none of the others, and shows in status.
	var errs []error
	if !cluster.Spec.Paused {
		if errs = r.applySets(ctx, o, rows, witness); slices.ContainsFunc(errs, owned.Outdated) {
			return owned.FollowUp, nil
		}
		errs = append(errs, r.applyBudget(ctx, o, rows, witness))
	}
	next := nextStep(o, v)
	stepErr := r.take(ctx, o, next)
	if !cluster.Spec.Paused {
		errs = append(errs, r.labelPods(ctx, o)...)
	}
	failures, outdated := owned.Sort(slices.Concat(errs, []error{stepErr}, r.writeRows(ctx, o, v, rows)))

	pause := pollInterval
	if outdated || next.action != wait && stepErr == nil {
		pause = owned.FollowUp
	}
	status := newStatus(o, v, next, failures)
	status.LastEvents = r.relayEvents(ctx, o)
	return pause, r.writeStatus(ctx, o, status)
}

// writeStatus fails if the column was read from a stale cache, so a founder is
// never recorded over a column that was seen formed.
func (r *reconciler) writeStatus(ctx context.Context, o *observed, status v1alpha1.IndexColumnStatus) error {
	before := o.column.Status
	if equality.Semantic.DeepEqual(status, before) {
		return nil
	}
	o.column.Status = status
	if err := r.client.Status().Update(ctx, o.column); err != nil {
		return err
	}
	if status.Master != "" && status.Term != before.Term {
		r.announce(ctx, o, o.column, verdict.Normal("MasterElected", "%s is master of column %s in term %d", status.Master, o.column.Name, status.Term))
	}
	// The cluster's reconciler tells of these on the cluster.
	for _, e := range verdict.Events(before.Health, status.Health) {
		r.events.Eventf(o.column, nil, e.Type, e.Reason, "Reconcile", "%s", e.Note)
	}
	return nil
}

// announce tells of an act on the cluster, which is where people look.
func (r *reconciler) announce(ctx context.Context, o *observed, related kube.Object, e verdict.Event) {
	log.FromContext(ctx).Info(e.Note, "reason", e.Reason)
	r.events.Eventf(o.cluster, related, e.Type, e.Reason, "Reconcile", "%s", e.Note)
}
