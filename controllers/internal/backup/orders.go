package backup

import (
	"context"
	"net/http"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/secrets"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// The keys of a destination's Secret.
const (
	keyID     = "AWS_ACCESS_KEY_ID"
	keySecret = "AWS_SECRET_ACCESS_KEY"
)

const orderTimeout = 15 * time.Second

// Reasons that the operator finds by itself, on every pass. Those of a restore join the cluster's
// troubles, where [secrets.ReasonMissing] would hold up restarts.
const (
	reasonClusterMissing = "ClusterMissing"
	reasonNoDestination  = "NoDestination"
	reasonUnavailable    = "ClusterUnavailable"
	reasonKeys           = "KeysMissing"
	reasonWaiting        = "Waiting"
)

// obstacle is why work does not go on.
type obstacle struct {
	v1alpha1.Trouble
	// stalled is true if a person has to act.
	stalled bool
}

func newObstacle(stalled bool, reason, format string, args ...any) *obstacle {
	return &obstacle{verdict.Warning(reason, format, args...).Trouble, stalled}
}

func (o *obstacle) finding() verdict.Finding {
	switch {
	case o.stalled:
		return verdict.Stalled(o.Reason, "%s", o.Message)
	case o.Reason == reasonWaiting:
		return verdict.Progress(o.Reason, "%s", o.Message)
	}
	return verdict.Warning(o.Reason, "%s", o.Message)
}

// endedAttempt reports whether a reason is an indexer's. Such a one stays in a status until
// an attempt gets further, or each new attempt would make the status flicker.
func endedAttempt(reason string) bool {
	return !slices.Contains([]string{reasonClusterMissing, reasonNoDestination, reasonUnavailable, reasonKeys, reasonWaiting}, reason)
}

// pause returns the time until the next pass. An attempt may read a whole store before it fails, so they grow rarer as the work ages.
func pause(o *obstacle, begun *metav1.Time) time.Duration {
	switch {
	case o == nil || !o.stalled && !endedAttempt(o.Reason):
		return pollInterval
	case begun == nil || !endedAttempt(o.Reason):
		return failurePause
	}
	return min(max(time.Since(begun.Time)/20, failurePause), longestPause)
}

// resolve adds the keys to a destination. They are read anew for each order, past the cache, and kept nowhere.
func (t *tools) resolve(ctx context.Context, namespace string, d v1alpha1.BackupDestination) (client.Destination, *obstacle) {
	resolved := client.Destination{Prefix: d.Prefix}
	if d.S3 == nil {
		return resolved, nil
	}
	resolved.S3 = &client.S3{Endpoint: d.S3.Endpoint, Bucket: d.S3.Bucket, Region: d.S3.Region}
	var secret corev1.Secret
	if err := t.live.Get(ctx, kube.ObjectKey{Namespace: namespace, Name: d.S3.SecretName}, &secret); apierrors.IsNotFound(err) {
		return resolved, newObstacle(true, reasonKeys, "there is no Secret %s in this namespace: create it, with the keys %s and %s", d.S3.SecretName, keyID, keySecret)
	} else if err != nil {
		return resolved, newObstacle(false, reasonKeys, "Secret %s cannot be read: %v", d.S3.SecretName, err)
	}
	for _, key := range []string{keyID, keySecret} {
		if len(secret.Data[key]) == 0 {
			return resolved, newObstacle(true, reasonKeys, "Secret %s has no key %s: add it", d.S3.SecretName, key)
		}
	}
	resolved.S3.AccessKeyID, resolved.S3.SecretAccessKey, resolved.S3.CA = string(secret.Data[keyID]), string(secret.Data[keySecret]), string(secret.Data[secrets.KeyCA])
	return resolved, nil
}

type order func(context.Context, *client.Client) (client.BackupProgress, error)

// give sends an order to the master of column 0. An order names no claim, so if it is for one, that row must have mounted it.
func (t *tools) give(ctx context.Context, cluster *v1alpha1.IndexCluster, volume *v1alpha1.VolumeDestination, o order) (progress client.BackupProgress, _ *obstacle) {
	if len(cluster.Status.Columns) == 0 || cluster.Status.Columns[0].Master == "" || cluster.Status.ClusterID == "" {
		return progress, newObstacle(false, reasonWaiting, "waiting for column 0 of cluster %s to have a master", cluster.Name)
	}
	master := cluster.Status.Columns[0].Master
	row, err := t.indexers.Row(ctx, cluster, master)
	if err == nil && volume != nil && !objects.MountsBackups(row.Pod, volume.ClaimName) {
		return progress, newObstacle(false, reasonWaiting, "waiting for the rows to restart with claim %s", volume.ClaimName)
	}
	if err == nil {
		err = t.indexers.Call(ctx, row.Pod, orderTimeout, func(ctx context.Context, indexer *client.Client) (err error) {
			progress, err = o(ctx, indexer)
			return err
		})
	}
	switch failure := progress.Failure; {
	case indexers.Status(err) == http.StatusBadRequest:
		return progress, newObstacle(true, "Refused", "%s refuses the order: %v", master, err)
	case err != nil:
		return progress, newObstacle(false, reasonUnavailable, "%s does not take the order: %v", master, err)
	case failure != nil:
		// A row gets its directory when it is restarted for it, and a column mends its own stores.
		mayPass := slices.Contains([]string{"DestinationUnreachable", "DirectoryMissing", "StoreDamaged", "Interrupted"}, failure.Reason)
		return progress, newObstacle(!mayPass, failure.Reason, "%s", failure.Message)
	case progress.Waiting != "":
		return progress, newObstacle(false, reasonWaiting, "%s", progress.Waiting)
	}
	return progress, nil
}

// percent takes no figure on trust from a pod.
func percent(progress client.BackupProgress) int32 { return int32(min(max(progress.Percent, 0), 100)) }
