package cluster

import (
	"context"
	"errors"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// listClaims returns the claims of the cluster's rows and witnesses, by name. Any other with its label is the user's.
func (r *reconciler) listClaims(ctx context.Context, cluster *v1alpha1.IndexCluster) ([]corev1.PersistentVolumeClaim, error) {
	var list corev1.PersistentVolumeClaimList
	if err := r.client.List(ctx, &list, inCluster(cluster)...); err != nil {
		return nil, err
	}
	claims := slices.DeleteFunc(list.Items, func(claim corev1.PersistentVolumeClaim) bool { return !objects.IsDataClaim(cluster.Name, &claim) })
	slices.SortFunc(claims, func(a, b corev1.PersistentVolumeClaim) int { return strings.Compare(a.Name, b.Name) })
	return claims, nil
}

// tendClaims looks at no pod: a full disk is expanded whatever has become of its indexer.
func (r *reconciler) tendClaims(ctx context.Context, cluster *v1alpha1.IndexCluster, claims []corev1.PersistentVolumeClaim, columns int32) (errs []error) {
	sizes := map[string]*resource.Quantity{}
	for column := range columns {
		for row := range cluster.Spec.Rows {
			sizes[objects.ClaimName(objects.RowName(cluster.Name, column, row))] = cluster.Spec.Storage.Size
		}
		if objects.NeedsWitness(cluster.Spec.Rows) {
			sizes[objects.ClaimName(objects.WitnessName(cluster.Name, column))] = cluster.Spec.Storage.WitnessSize
		}
	}
	for i := range claims {
		claim := &claims[i]
		// A pause must not keep a user from saving the volumes.
		if claim.DeletionTimestamp != nil || cluster.Spec.Paused && cluster.Spec.Storage.DeletionPolicy == v1alpha1.DeletionPolicyDelete {
			continue
		}
		errs = append(errs, r.own(ctx, cluster, claim))
		if size := sizes[claim.Name]; size != nil && claim.Status.Phase == corev1.ClaimBound && !cluster.Spec.Paused {
			errs = append(errs, r.expand(ctx, claim, *size))
		}
	}
	return errs
}

// own carries out the deletion policy through an owner reference, so that it needs neither a finalizer nor the operator.
func (r *reconciler) own(ctx context.Context, cluster *v1alpha1.IndexCluster, claim *corev1.PersistentVolumeClaim) error {
	i := slices.IndexFunc(claim.OwnerReferences, func(owner metav1.OwnerReference) bool { return owner.Kind == "IndexCluster" })
	if i >= 0 && claim.OwnerReferences[i].UID != cluster.UID {
		return verdict.Progress("Deleting", "waiting for the old claim %s to go", claim.Name)
	}
	deletes, fields := cluster.Spec.Storage.DeletionPolicy == v1alpha1.DeletionPolicyDelete, &unstructured.Unstructured{}
	if deletes == (i >= 0) {
		return nil
	}
	if deletes {
		// The cache may hold a cluster that is gone, and the claim would follow it at once.
		if err := r.confirm(ctx, cluster); err != nil {
			return err
		}
		fields.SetOwnerReferences([]metav1.OwnerReference{{APIVersion: v1alpha1.GroupVersion.String(), Kind: "IndexCluster", Name: cluster.Name, UID: cluster.UID}})
	}
	return r.keeper.Amend(ctx, claim, "owner", fields)
}

// expand asks for the size, and returns a finding until the volume has it.
func (r *reconciler) expand(ctx context.Context, claim *corev1.PersistentVolumeClaim, size resource.Quantity) error {
	refused := func(why any) error {
		return verdict.Stalled("ExpansionRefused", "claim %s cannot grow to %s (%v): allow expansion in its storage class, take the size in spec.storage back, or replace the volumes one by one", claim.Name, &size, why)
	}
	// A volume may be larger than was asked for.
	capacity := claim.Status.Capacity.Storage()
	if capacity.Cmp(size) >= 0 {
		return nil
	}
	state := claim.Status.AllocatedResourceStatuses[corev1.ResourceStorage]
	infeasible := state == corev1.PersistentVolumeClaimControllerResizeInfeasible || state == corev1.PersistentVolumeClaimNodeResizeInfeasible
	// Kubernetes lets a request that failed be lowered.
	if excess := claim.Spec.Resources.Requests.Storage().Cmp(size); excess < 0 || excess > 0 && infeasible {
		fields := &unstructured.Unstructured{Object: map[string]any{
			"spec": map[string]any{"resources": map[string]any{"requests": map[string]any{"storage": size.String()}}},
		}}
		fields.SetResourceVersion(claim.ResourceVersion)
		if err := r.keeper.Amend(ctx, claim, "size", fields); apierrors.IsForbidden(err) || apierrors.IsInvalid(err) {
			return refused(errors.Unwrap(err))
		} else if err != nil {
			return err
		}
	}
	switch {
	case capacity.IsZero():
		return nil
	case infeasible:
		return refused(state)
	}
	return verdict.Progress("Expanding", "claim %s is growing to %s: if this lasts, `kubectl describe pvc %[1]s` says why, and spec.restartedAt gives the restart that some drivers need", claim.Name, &size)
}
