// Package metrics shows Prometheus what the operator knows of its clusters. That includes what no indexer can report,
// such as a pod that never started.
package metrics

import (
	"context"
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/types"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/column"
)

// readTimeout bounds a scrape's wait for a cache that has not been filled yet.
const readTimeout = 5 * time.Second

// The labels of a cluster have the names that the chart gives to those of its indexers.
func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("colonnade_cluster_"+name, help, append([]string{"namespace", "colonnade_dev_cluster"}, labels...), nil)
}

var (
	condition    = describe("condition", "1 while the condition of the IndexCluster is true.", "condition")
	pendingPods  = describe("pending_pods", "Pods that have not started: they lack a node, a volume or an image.")
	lostMembers  = describe("lost_members", "Rows and witnesses that are lost with their node.")
	backupHeldUp = describe("backup_held_up", "1 while some trouble keeps a backup from ending.")
	lastBackup   = describe("last_backup_timestamp_seconds", "When the newest complete backup started. Absent if there is none.")
)

var conditionTypes = []string{
	v1alpha1.ConditionReady, v1alpha1.ConditionReconciling, v1alpha1.ConditionStalled,
	v1alpha1.ConditionAvailable, v1alpha1.ConditionSuspended, v1alpha1.ConditionHibernated,
}

// Setup registers the metrics for as long as the manager leads, so that a standby operator does not report each cluster a second time.
func Setup(mgr manager.Manager, registry prometheus.Registerer) error {
	return mgr.Add(manager.RunnableFunc(func(ctx context.Context) error {
		c := &collector{cache: mgr.GetCache()}
		if err := registry.Register(c); err != nil {
			return err
		}
		<-ctx.Done()
		registry.Unregister(c)
		return nil
	}))
}

// collector reads the manager's cache at each scrape, so the series of a cluster end when it is deleted.
type collector struct {
	cache kube.Reader
}

// Describe implements prometheus.Collector.
func (c *collector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{condition, pendingPods, lostMembers, backupHeldUp, lastBackup} {
		out <- desc
	}
}

// Collect implements prometheus.Collector.
func (c *collector) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), readTimeout)
	defer cancel()
	var (
		clusters v1alpha1.IndexClusterList
		columns  v1alpha1.IndexColumnList
		pods     corev1.PodList
	)
	readOnly := kube.UnsafeDisableDeepCopy
	if err := errors.Join(c.cache.List(ctx, &clusters, readOnly), c.cache.List(ctx, &columns, readOnly), c.cache.List(ctx, &pods, readOnly)); err != nil {
		out <- prometheus.NewInvalidMetric(condition, err)
		return
	}
	pending, lost := countPending(pods.Items), countLost(columns.Items)
	for i := range clusters.Items {
		cluster := &clusters.Items[i]
		gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
			out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, append([]string{cluster.Namespace, cluster.Name}, labels...)...)
		}
		for _, name := range conditionTypes {
			gauge(condition, oneIf(meta.IsStatusConditionTrue(cluster.Status.Conditions, name)), name)
		}
		gauge(pendingPods, pending[kube.ObjectKeyFromObject(cluster)])
		gauge(lostMembers, lost[kube.ObjectKeyFromObject(cluster)])
		if backups := cluster.Status.Backups; backups != nil {
			gauge(backupHeldUp, oneIf(backups.Trouble != nil))
			if backups.LatestTime != nil {
				gauge(lastBackup, float64(backups.LatestTime.Unix()))
			}
		}
	}
}

// byCluster holds a count for each cluster.
type byCluster map[types.NamespacedName]float64

func (counts byCluster) add(member kube.Object) {
	counts[types.NamespacedName{Namespace: member.GetNamespace(), Name: member.GetLabels()[v1alpha1.LabelCluster]}]++
}

func countPending(pods []corev1.Pod) byCluster {
	counts := byCluster{}
	for i := range pods {
		if pods[i].Status.Phase == corev1.PodPending {
			counts.add(&pods[i])
		}
	}
	return counts
}

func countLost(columns []v1alpha1.IndexColumn) byCluster {
	counts := byCluster{}
	for i := range columns {
		for _, trouble := range columns[i].Status.Troubles {
			if trouble.Reason == column.ReasonNodeLost {
				counts.add(&columns[i])
			}
		}
	}
	return counts
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
