package owned

import (
	"context"

	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

// Cluster returns the IndexCluster that a user's object names, or nil if it is gone or going.
func (k *Keeper) Cluster(ctx context.Context, namespace, name string) (*v1alpha1.IndexCluster, error) {
	cluster := &v1alpha1.IndexCluster{}
	if err := k.Get(ctx, kube.ObjectKey{Namespace: namespace, Name: name}, cluster); err != nil || cluster.DeletionTimestamp != nil {
		return nil, kube.IgnoreNotFound(err)
	}
	return cluster, nil
}

// RunningBackup names a backup of the cluster that is under way, or nothing. One that
// has a trouble does not count: what it would hold up may be what mends it.
func (k *Keeper) RunningBackup(ctx context.Context, cluster *v1alpha1.IndexCluster) (string, error) {
	if cluster.Spec.Backups == nil {
		return "", nil
	}
	var backups v1alpha1.IndexBackupList
	if err := k.client.List(ctx, &backups, kube.InNamespace(cluster.Namespace), kube.UnsafeDisableDeepCopy); err != nil {
		return "", err
	}
	name := ""
	for _, b := range backups.Items {
		if b.Spec.Cluster == cluster.Name && b.Status.Phase == v1alpha1.PhaseRunning && len(b.Status.Troubles) == 0 && b.DeletionTimestamp == nil {
			name = max(name, b.Name)
		}
	}
	return name, nil
}
