package column

import (
	"context"
	"slices"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
)

// observed is all that a decision rests on.
type observed struct {
	cluster *v1alpha1.IndexCluster
	column  *v1alpha1.IndexColumn
	plan    client.Plan
	now     time.Time
	// rowSet and witnessSet are nil if the column has none.
	rowSet, witnessSet *appsv1.StatefulSet
	// rows and witness are what runs, or is meant to by the StatefulSets.
	rows    int32
	witness bool
	// backup names an IndexBackup that is under way. It is looked for only if a pod is outdated.
	backup string
	// seats holds the rows by number, and then the witness.
	seats []*seat
}

// current reports whether the status of set describes its present spec.
func current(set *appsv1.StatefulSet) bool {
	return set != nil && set.Status.ObservedGeneration == set.Generation
}

// setOf returns the StatefulSet that fills a seat, or nil.
func (o *observed) setOf(s *seat) *appsv1.StatefulSet {
	if s.witness {
		return o.witnessSet
	}
	return o.rowSet
}

// setsCurrent reports whether it is known of every pod if it is outdated.
func (o *observed) setsCurrent() bool {
	return current(o.rowSet) && (o.witnessSet == nil || current(o.witnessSet))
}

func (o *observed) outdatedPods() (pods int32) {
	for _, s := range o.seats {
		if s.outdated {
			pods++
		}
	}
	return pods
}

// joining and leaving report whether the column is on its way into, or out of, the plan that the others follow.
func (o *observed) joining() bool { return o.outside(o.cluster.Status.Layout.Joining) }
func (o *observed) leaving() bool { return o.outside(client.MaxColumns) && !o.joining() }

func (o *observed) outside(within int32) bool {
	planned := o.cluster.Status.Layout.Columns
	return planned > 0 && o.column.Spec.Column >= planned && o.column.Spec.Column < planned+within
}

// hibernated reports whether the spec wants no pod, and none is left.
func (o *observed) hibernated() bool {
	stopped := func(set *appsv1.StatefulSet) bool { return replicas(set) == 0 && set.Status.Replicas == 0 }
	return o.cluster.Spec.Hibernate && o.setsCurrent() && stopped(o.rowSet) && (o.witnessSet == nil || stopped(o.witnessSet)) &&
		!slices.ContainsFunc(o.seats, func(s *seat) bool { return s.pod != nil })
}

func replicas(set *appsv1.StatefulSet) int32 {
	if set == nil {
		return 0
	}
	return *set.Spec.Replicas
}

// observe reads the column's objects.
func (r *reconciler) observe(ctx context.Context, cluster *v1alpha1.IndexCluster, column *v1alpha1.IndexColumn) (*observed, error) {
	o := &observed{cluster: cluster, column: column, plan: objects.Plan(cluster, column.Spec.Column), now: time.Now()}

	// The rows' set must not be missed, or it would be applied with too few replicas.
	rowSet, witnessSet := &appsv1.StatefulSet{}, &appsv1.StatefulSet{}
	if err := r.keeper.Get(ctx, kube.ObjectKeyFromObject(column), rowSet); kube.IgnoreNotFound(err) != nil {
		return nil, err
	}
	witnessKey := kube.ObjectKey{Namespace: column.Namespace, Name: objects.WitnessSetName(cluster.Name, column.Spec.Column)}
	if err := r.client.Get(ctx, witnessKey, witnessSet); kube.IgnoreNotFound(err) != nil {
		return nil, err
	}
	o.rowSet, o.witnessSet = ownSet(rowSet, column), ownSet(witnessSet, column)

	o.rows, o.witness = replicas(o.rowSet), o.witnessSet != nil
	if o.rowSet == nil || !o.witness {
		if err := r.countStrays(ctx, o); err != nil {
			return nil, err
		}
	}

	for row := range max(cluster.Spec.Rows, o.rows) {
		o.seats = append(o.seats, &seat{name: objects.RowName(cluster.Name, column.Spec.Column, row), row: row, planned: row < cluster.Spec.Rows})
	}
	if planned := objects.NeedsWitness(cluster.Spec.Rows); planned || o.witness {
		o.seats = append(o.seats, &seat{name: objects.WitnessName(cluster.Name, column.Spec.Column), witness: true, planned: planned})
	}
	for _, s := range o.seats {
		if err := r.fill(ctx, column, s, o.setOf(s)); err != nil {
			return nil, err
		}
	}
	if o.outdatedPods() > 0 {
		var err error
		if o.backup, err = r.keeper.RunningBackup(ctx, cluster); err != nil {
			return nil, err
		}
	}
	return o, nil
}

// ask gets the reports of all the column's indexers at once.
func (r *reconciler) ask(ctx context.Context, o *observed) {
	var asking sync.WaitGroup
	for _, s := range o.seats {
		if s.pod != nil && s.pod.Status.PodIP != "" {
			asking.Go(func() {
				var err error
				if s.report, err = r.indexers.Report(ctx, s.pod); err != nil {
					s.silence = err.Error()
				}
			})
		}
	}
	asking.Wait()
}

// orphan reports whether obj is of the column's cluster and has no controller, so that it will be adopted.
func orphan(obj metav1.Object, column *v1alpha1.IndexColumn) bool {
	return metav1.GetControllerOf(obj) == nil && obj.GetLabels()[v1alpha1.LabelCluster] == column.Spec.Cluster
}

func ownSet(set *appsv1.StatefulSet, column *v1alpha1.IndexColumn) *appsv1.StatefulSet {
	if orphan(set, column) || metav1.IsControlledBy(set, column) {
		return set
	}
	return nil
}

// countStrays counts the pods that run while their StatefulSet is being replaced. They may be members that the spec lacks.
func (r *reconciler) countStrays(ctx context.Context, o *observed) error {
	find := func(name string) (*corev1.Pod, error) {
		pod := &corev1.Pod{}
		return pod, kube.IgnoreNotFound(r.client.Get(ctx, kube.ObjectKey{Namespace: o.column.Namespace, Name: name}, pod))
	}
	for row := int32(0); o.rowSet == nil && row < client.MaxRows; row++ {
		// The cache may not have seen that the old set let go of the pod.
		pod, err := find(objects.RowName(o.cluster.Name, o.column.Spec.Column, row))
		if err != nil {
			return err
		}
		if pod.Labels[v1alpha1.LabelCluster] == o.cluster.Name && pod.DeletionTimestamp == nil {
			o.rows = row + 1
		}
	}
	pod, err := find(objects.WitnessName(o.cluster.Name, o.column.Spec.Column))
	o.witness = o.witness || orphan(pod, o.column)
	return err
}

// fill finds the seat's pod and claim. A pod that will go with an earlier set does not count.
func (r *reconciler) fill(ctx context.Context, column *v1alpha1.IndexColumn, s *seat, set *appsv1.StatefulSet) error {
	pod, claim := &corev1.Pod{}, &corev1.PersistentVolumeClaim{}
	err := r.client.Get(ctx, kube.ObjectKey{Namespace: column.Namespace, Name: s.name}, pod)
	if err != nil || !orphan(pod, column) && (set == nil || !metav1.IsControlledBy(pod, set)) {
		return kube.IgnoreNotFound(err)
	}
	s.pod = pod
	s.outdated = current(set) && pod.Labels[appsv1.ControllerRevisionHashLabelKey] != set.Status.UpdateRevision
	if err := r.client.Get(ctx, kube.ObjectKey{Namespace: column.Namespace, Name: objects.ClaimName(s.name)}, claim); err != nil {
		return kube.IgnoreNotFound(err)
	}
	s.claim = claim
	return nil
}
