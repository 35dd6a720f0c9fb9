// Package cluster reconciles IndexClusters: it makes their Secrets, Services and
// IndexColumns, tends their claims, settles their id, leads them from one number of
// columns to another, and sums up their columns' status. It never speaks to an indexer.
package cluster

import (
	"context"
	"crypto/rand"
	"time"

	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/owned"
	"github.com/colonnade-search/colonnade/controllers/internal/secrets"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const (
	// retryInterval is for what no watch tells of, such as a stranger's object getting out of the way.
	retryInterval = 2 * time.Second
	// renewInterval is between two looks at the operator's own certificates.
	renewInterval = 10 * time.Minute
)

type reconciler struct {
	client   kube.Client
	live     kube.Reader
	keeper   *owned.Keeper
	events   events.EventRecorder
	secrets  *secrets.Reader
	platform objects.Platform
}

// Setup adds the reconciler to mgr.
func Setup(mgr manager.Manager, platform objects.Platform, reader *secrets.Reader) error {
	itsCluster := handler.EnqueueRequestsFromMapFunc(func(_ context.Context, obj kube.Object) []reconcile.Request {
		return []reconcile.Request{{NamespacedName: kube.ObjectKey{Namespace: obj.GetNamespace(), Name: obj.GetLabels()[v1alpha1.LabelCluster]}}}
	})
	return builder.ControllerManagedBy(mgr).
		For(&v1alpha1.IndexCluster{}).
		Owns(&v1alpha1.IndexColumn{}).
		Owns(&corev1.Service{}).
		Owns(&networkingv1.NetworkPolicy{}).
		Watches(&corev1.Secret{}, itsCluster).
		Watches(&corev1.PersistentVolumeClaim{}, itsCluster).
		WithOptions(controller.Options{MaxConcurrentReconciles: 8, ReconciliationTimeout: time.Minute}).
		Complete(&reconciler{
			client: mgr.GetClient(), live: mgr.GetAPIReader(), keeper: owned.NewKeeper(mgr),
			events: mgr.GetEventRecorder(owned.Manager), secrets: reader, platform: platform,
		})
}

func inCluster(cluster *v1alpha1.IndexCluster) []kube.ListOption {
	return []kube.ListOption{kube.InNamespace(cluster.Namespace), kube.MatchingLabels{v1alpha1.LabelCluster: cluster.Name}}
}

func (r *reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	cluster := &v1alpha1.IndexCluster{}
	if err := r.client.Get(ctx, request.NamespacedName, cluster); err != nil || cluster.DeletionTimestamp != nil {
		return reconcile.Result{}, kube.IgnoreNotFound(err)
	}
	columns, err := r.readColumns(ctx, cluster)
	if err != nil {
		return reconcile.Result{}, err
	}
	claims, err := r.listClaims(ctx, cluster)
	if err != nil {
		return reconcile.Result{}, err
	}
	running, extent := count(cluster, columns, claims)
	o := &observed{cluster: cluster, running: running, claims: claims, columns: make([]v1alpha1.IndexColumnStatus, extent)}
	for number, column := range columns {
		if number < extent {
			o.columns[number] = column.Status
		}
	}
	if o.backup, err = r.keeper.RunningBackup(ctx, cluster); err != nil {
		return reconcile.Result{}, err
	}

	// A write that fails stops none of the others, and shows in status.
	var errs []error
	o.access, errs = r.secure(ctx, cluster)
	if !cluster.Spec.Paused {
		// No first pod starts with a Secret that may be a stranger's.
		if len(errs) == 0 || len(columns) > 0 || cluster.Spec.Hibernate {
			errs = append(errs, r.applyColumns(ctx, o, columns)...)
		}
		errs = append(errs, r.applyNetwork(ctx, cluster)...)
		// A StatefulSet that is not up to date may yet make a pod that needs an old Secret.
		if o.lacking(running, func(c v1alpha1.IndexColumnStatus) bool {
			return meta.IsStatusConditionTrue(c.Conditions, v1alpha1.ConditionReady)
		}) == "" {
			errs = append(errs, r.dropSecrets(ctx, cluster))
		}
	}

	failures, outdated := owned.Sort(append(errs, r.tendClaims(ctx, cluster, claims, running)...))
	if !outdated {
		status, news := summarize(o, failures, rand.Text())
		err := r.writeStatus(ctx, cluster, status, news)
		if outdated = owned.Outdated(err); err != nil && !outdated {
			return reconcile.Result{}, err
		}
	}
	switch security := cluster.Spec.Security; {
	case outdated || len(failures) > 0 || o.backup != "":
		return reconcile.Result{RequeueAfter: retryInterval}, nil
	case security.TLS.SecretName != "" || security.Tokens.SecretName != "":
		return reconcile.Result{RequeueAfter: secrets.Freshness}, nil
	}
	return reconcile.Result{RequeueAfter: renewInterval}, nil
}

func (r *reconciler) applyNetwork(ctx context.Context, cluster *v1alpha1.IndexCluster) []error {
	fence := r.keeper.Withdraw
	if cluster.Spec.Security.NetworkPolicy.Enabled {
		fence = r.keeper.Apply
	}
	return []error{
		r.keeper.Apply(ctx, cluster, objects.Service(cluster)),
		r.keeper.Apply(ctx, cluster, objects.PeerService(cluster)),
		fence(ctx, cluster, objects.NetworkPolicy(cluster, r.platform)),
	}
}

// writeStatus fails if cluster was read from a stale cache, so an id or a layout is recorded only over the one that it follows from.
func (r *reconciler) writeStatus(ctx context.Context, cluster *v1alpha1.IndexCluster, status v1alpha1.IndexClusterStatus, news []verdict.Event) error {
	if equality.Semantic.DeepEqual(status, cluster.Status) {
		return nil
	}
	cluster.Status = status
	if err := r.client.Status().Update(ctx, cluster); err != nil {
		return err
	}
	for _, event := range news {
		r.events.Eventf(cluster, nil, event.Type, event.Reason, "Reconcile", "%s", event.Note)
	}
	return nil
}
