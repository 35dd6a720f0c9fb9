package column

import (
	"context"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// orderTimeout is for a founding or a plan, which must reach the disks.
const orderTimeout = 5 * time.Second

// take carries out a step. Recording a founder is left to the status write.
func (r *reconciler) take(ctx context.Context, o *observed, next step) error {
	target := next.target
	switch next.action {
	case found:
		record := o.column.Status.Founding
		err := r.indexers.Call(ctx, target.pod, orderTimeout, func(ctx context.Context, c *client.Client) error {
			return c.Found(ctx, client.Founding{MemberID: record.MemberID, ClusterID: record.ClusterID, Plan: o.plan})
		})
		if err != nil {
			return verdict.Warning("FoundingFailed", "%s did not found its column: %v", target.name, err)
		}
		r.announce(ctx, o, target.pod, verdict.Normal("Founded", "founded column %s on %s", o.column.Name, target.name))
	case sendPlan:
		err := r.indexers.Call(ctx, target.pod, orderTimeout, func(ctx context.Context, c *client.Client) error {
			return c.SetPlan(ctx, o.plan)
		})
		if err != nil {
			return verdict.Warning("PlanFailed", "%s did not take the new plan: %v", target.name, err)
		}
		r.announce(ctx, o, o.column, verdict.Normal("Planned", "gave column %s the plan %s, with %s and %s", o.column.Name, o.plan.Digest(),
			verdict.Count(int32(len(o.plan.Columns)), "column"), verdict.Count(o.cluster.Spec.Rows, "row")))
	case restart:
		if err := r.confirmPods(ctx, o); err != nil {
			return err
		}
		if err := r.keeper.Delete(ctx, target.pod); err != nil {
			return err
		}
		r.announce(ctx, o, target.pod, verdict.Normal("Restarting", "%s", next.findings[0].Message))
	case replace:
		if err := r.confirmPods(ctx, o); err != nil {
			return err
		}
		if err := r.abandon(ctx, target); err != nil {
			return err
		}
		r.announce(ctx, o, target.pod, verdict.Normal("Replacing", "%s", next.findings[0].Message))
	case wait, recordFounder:
	}
	return nil
}

// confirmPods asks the API server whether the pods are still as observed. A
// precondition covers only the pod to delete, and its safety rests on the others.
func (r *reconciler) confirmPods(ctx context.Context, o *observed) error {
	var pods corev1.PodList
	if err := r.live.List(ctx, &pods, kube.InNamespace(o.column.Namespace), kube.MatchingLabels(objects.ColumnSelector(o.column))); err != nil {
		return fmt.Errorf("listing the pods of column %s: %w", o.column.Name, err)
	}
	for _, s := range o.seats {
		if s.pod != nil && !slices.ContainsFunc(pods.Items, func(pod corev1.Pod) bool {
			return pod.UID == s.pod.UID && pod.ResourceVersion == s.pod.ResourceVersion
		}) {
			return apierrors.NewConflict(corev1.Resource("pods"), s.name, nil)
		}
	}
	return nil
}
