// Package controllers registers Colonnade's reconcilers with a
// controller-runtime manager.
package controllers

import (
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/prometheus/client_golang/prometheus"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/selection"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/backup"
	"github.com/colonnade-search/colonnade/controllers/internal/cluster"
	"github.com/colonnade-search/colonnade/controllers/internal/collection"
	"github.com/colonnade-search/colonnade/controllers/internal/column"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/metrics"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/operation"
	"github.com/colonnade-search/colonnade/controllers/internal/secrets"
)

// Options configure the reconcilers.
type Options struct {
	// IndexerImage runs the indexers of every cluster that names no image.
	IndexerImage string

	// Namespace is the one in which the operator's pod runs. A cluster's NetworkPolicy admits pods with the
	// label app.kubernetes.io/name=colonnade-operator from there, or from anywhere if it is empty.
	Namespace string

	// Metrics, unless it is nil, gets the metrics of all clusters while the manager leads.
	Metrics prometheus.Registerer

	// dial stands in for the pod network in tests.
	dial func(ctx context.Context, network, address string) (net.Conn, error)
}

// CacheOptions returns the options for the manager's cache. With them, it holds
// only those pods, Secrets and other built-in objects that belong to a cluster.
// Of a pod's spec it keeps only the node and the volumes, and of a StatefulSet's no pod template.
func CacheOptions() cache.Options {
	labelled, _ := labels.NewRequirement(v1alpha1.LabelCluster, selection.Exists, nil) // The key is valid.
	ours := cache.ByObject{Label: labels.NewSelector().Add(*labelled)}
	return cache.Options{
		DefaultTransform: trim,
		ByObject: map[kube.Object]cache.ByObject{
			&corev1.Pod{}:                   ours,
			&corev1.PersistentVolumeClaim{}: ours,
			&corev1.Service{}:               ours,
			&corev1.Secret{}:                ours,
			&policyv1.PodDisruptionBudget{}: ours,
			&networkingv1.NetworkPolicy{}:   ours,
			&appsv1.StatefulSet{}:           ours,
		},
	}
}

// trim drops what no reconciler reads.
func trim(obj any) (any, error) {
	switch obj := obj.(type) {
	case *corev1.Pod:
		obj.Spec, obj.Annotations = corev1.PodSpec{Volumes: obj.Spec.Volumes, NodeName: obj.Spec.NodeName}, nil
	case *appsv1.StatefulSet:
		obj.Spec.Template = corev1.PodTemplateSpec{}
	}
	return cache.TransformStripManagedFields()(obj)
}

// Setup adds the reconcilers to mgr. Its scheme must hold the types of
// client-go and of [v1alpha1], and it must be able to reach pods by their IP.
func Setup(mgr manager.Manager, options Options) error {
	if options.IndexerImage == "" {
		return errors.New("no default image for indexers: set Options.IndexerImage")
	}
	platform := objects.Platform{Image: options.IndexerImage, Namespace: options.Namespace}
	openShift := schema.GroupKind{Group: "security.openshift.io", Kind: "SecurityContextConstraints"}
	_, err := mgr.GetRESTMapper().RESTMapping(openShift)
	if err != nil && !meta.IsNoMatchError(err) {
		return fmt.Errorf("asking the API server for its resources: %w", err)
	}
	platform.PicksGroup = err == nil

	reader := secrets.NewReader(mgr.GetClient(), mgr.GetAPIReader())
	if err := cluster.Setup(mgr, platform, reader); err != nil {
		return fmt.Errorf("setting up the reconciler of IndexClusters: %w", err)
	}
	network := indexers.NewNetwork(mgr.GetClient(), reader, options.dial)
	if err := column.Setup(mgr, platform, network); err != nil {
		return fmt.Errorf("setting up the reconciler of IndexColumns: %w", err)
	}
	if err := collection.Setup(mgr, network); err != nil {
		return fmt.Errorf("setting up the reconciler of IndexCollections: %w", err)
	}
	if err := operation.Setup(mgr, network); err != nil {
		return fmt.Errorf("setting up the reconciler of IndexOperations: %w", err)
	}
	if err := backup.Setup(mgr, network); err != nil {
		return fmt.Errorf("setting up the reconcilers of backups: %w", err)
	}
	if options.Metrics != nil {
		if err := metrics.Setup(mgr, options.Metrics); err != nil {
			return fmt.Errorf("setting up the metrics: %w", err)
		}
	}
	return nil
}
