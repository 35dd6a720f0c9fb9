package collection

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const (
	readTimeout = 5 * time.Second
	// orderTimeout is for a declaration or a deletion, which must reach every column's disks.
	orderTimeout = 15 * time.Second
)

// declare brings the collection to c's spec, and updates status. Its error is a [verdict.Finding].
func (r *reconciler) declare(ctx context.Context, cluster *v1alpha1.IndexCluster, c *v1alpha1.IndexCollection, status *v1alpha1.IndexCollectionStatus) error {
	status.Stale = status.State != ""
	if cluster == nil {
		return verdict.Warning("ClusterMissing", "there is no IndexCluster %s in this namespace", c.Spec.Cluster)
	}
	located, err := r.look(ctx, cluster, c, status)
	if err != nil {
		return err
	}
	if err := checkVolumes(cluster, c.Spec); err != nil {
		return err
	}
	// Only a declaration that was answered is known to have reached every column.
	ready := meta.FindStatusCondition(c.Status.Conditions, v1alpha1.ConditionReady)
	answered := ready != nil && (ready.Status == metav1.ConditionTrue || slices.Contains([]string{reasonLocation, reasonRebuilding, reasonRebuildWaiting}, ready.Reason))
	declared := answered && c.Status.ObservedGeneration == c.Generation && status.ClusterID == cluster.Status.ClusterID
	if declared && status.State == c.Spec.State && hasFields(status, c.Spec) && located {
		return cmp.Or(locationTrouble(status), rebuildTrouble(status))
	}
	if err := r.checkMounts(ctx, cluster, c.Spec); err != nil {
		return err
	}
	wanted := client.Collection{Name: nameOf(c), State: client.CollectionState(c.Spec.State), Locations: locationsOf(c.Spec)}
	for _, field := range c.Spec.Fields {
		wanted.Fields = append(wanted.Fields, client.Field(field))
	}
	err = r.order(ctx, cluster, func(ctx context.Context, indexer *client.Client) error {
		return send(ctx, indexer, wanted, status)
	})
	switch code := indexers.Status(err); {
	case code == http.StatusConflict, code == http.StatusBadRequest, code == http.StatusRequestEntityTooLarge:
		return verdict.Stalled("Refused", "nothing of the spec is applied: %v", err)
	case err != nil:
		return verdict.Warning("DeclarationFailed", "cluster %s did not take the declaration: %v", cluster.Name, err)
	case declared:
		r.events.Eventf(c, nil, corev1.EventTypeWarning, "Reapplied", "Declare", "a direct call had changed or deleted collection %s; it has the spec's state, fields and locations again", nameOf(c))
	}
	status.ClusterID = cluster.Status.ClusterID
	if _, err := r.look(ctx, cluster, c, status); err != nil {
		return err
	}
	return cmp.Or(locationTrouble(status), rebuildTrouble(status))
}

// look mirrors the collection into status, and reports whether it has the spec's locations. One that does not exist has no state.
func (r *reconciler) look(ctx context.Context, cluster *v1alpha1.IndexCluster, c *v1alpha1.IndexCollection, status *v1alpha1.IndexCollectionStatus) (located bool, err error) {
	master, err := firstMaster(cluster)
	if err != nil {
		return false, err
	}
	var has client.Collection
	var state client.ContentIndexState
	var files client.FilesStatus
	var rebuild client.RebuildStatus
	pod, err := r.indexers.Pod(ctx, cluster, master)
	if err == nil {
		err = r.indexers.Call(ctx, pod, readTimeout, func(ctx context.Context, indexer *client.Client) (err error) {
			if has, err = indexer.Collection(ctx, nameOf(c)); err == nil {
				state, err = indexer.State(ctx, nameOf(c))
			}
			if err == nil {
				rebuild, err = readRebuild(ctx, indexer, nameOf(c))
			}
			if err == nil && len(has.Locations) > 0 {
				files, err = indexer.Files(ctx, nameOf(c))
			}
			return err
		})
	}
	if err != nil && indexers.Status(err) != http.StatusNotFound {
		return false, verdict.Warning("ClusterUnavailable", "%s does not tell of the collection: %v", master, err)
	}
	*status = v1alpha1.IndexCollectionStatus{ClusterID: status.ClusterID}
	if err != nil {
		return false, nil
	}
	status.State, status.Documents = verdict.Line(string(has.State)), state.CTotalDocuments
	mirrorFields(status, has, rebuild)
	if len(has.Locations) > 0 {
		status.Files = mirrorFiles(files)
	}
	encoded, _ := json.Marshal(state) // The two types hold plain data under the same names.
	return slices.EqualFunc(has.Locations, locationsOf(c.Spec), client.Location.Equal), json.Unmarshal(encoded, &status.ContentIndex)
}

// firstMaster names the master of column 0, which decides on all collections.
func firstMaster(cluster *v1alpha1.IndexCluster) (string, error) {
	if !meta.IsStatusConditionTrue(cluster.Status.Conditions, v1alpha1.ConditionAvailable) || len(cluster.Status.Columns) == 0 {
		return "", verdict.Progress("ClusterUnavailable", "waiting for every column of cluster %s to have a master", cluster.Name)
	}
	if objects.Restoring(cluster) {
		return "", verdict.Progress("Restoring", "waiting for cluster %s to be restored", cluster.Name)
	}
	return cluster.Status.Columns[0].Master, nil
}

// order sends a request that changes the cluster.
func (r *reconciler) order(ctx context.Context, cluster *v1alpha1.IndexCluster, request indexers.Request) error {
	master, err := firstMaster(cluster)
	if err != nil {
		return err
	}
	row, err := r.indexers.Row(ctx, cluster, master)
	if err != nil {
		return err
	}
	return r.indexers.Call(ctx, row.Pod, orderTimeout, request)
}

func (r *reconciler) drop(ctx context.Context, cluster *v1alpha1.IndexCluster, c *v1alpha1.IndexCollection) error {
	err := r.order(ctx, cluster, func(ctx context.Context, indexer *client.Client) error {
		return indexer.DeleteCollection(ctx, nameOf(c))
	})
	if indexers.Status(err) == http.StatusNotFound {
		return nil
	}
	return err
}
