package controllers

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

// scrape returns the operator's metrics of the cluster demo, by name without the prefix, and with the condition after a colon.
func (w *world) scrape() map[string]float64 {
	w.Helper()
	families, err := w.metrics.Gather()
	w.must(err)
	values := map[string]float64{}
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			labels := map[string]string{}
			for _, pair := range metric.GetLabel() {
				labels[pair.GetName()] = pair.GetValue()
			}
			if labels["namespace"] == w.namespace && labels["colonnade_dev_cluster"] == "demo" {
				name := strings.TrimPrefix(family.GetName(), "colonnade_cluster_") + ":" + labels["condition"]
				values[strings.TrimSuffix(name, ":")] = metric.GetGauge().GetValue()
			}
		}
	}
	return values
}

func (w *world) awaitMetric(name string, want float64) {
	w.Helper()
	w.await(fmt.Sprintf("the metric %s to be %v", name, want), func() bool {
		value, exists := w.scrape()[name]
		return exists && value == want
	})
}

func TestMetricsFollowAClusterFromPendingPodsToItsDeletion(t *testing.T) {
	w := newWorld(t)
	w.startOperator(defaultImage)
	w.must(w.create("demo", "{image: "+missingImage+"}"))
	w.awaitMetric("pending_pods", 3)
	w.awaitMetric("condition:Ready", 0)

	w.must(w.change("demo", "{image: null}"))
	w.awaitMetric("condition:Ready", 1)
	want := map[string]float64{
		"condition:Ready": 1, "condition:Available": 1, "condition:Reconciling": 0, "condition:Stalled": 0, "condition:Suspended": 0, "condition:Hibernated": 0,
		"pending_pods": 0, "lost_members": 0,
	}
	w.await(fmt.Sprint("the metrics ", want), func() bool { return maps.Equal(w.scrape(), want) })

	remove[v1alpha1.IndexCluster](w, "demo")
	w.await("the metrics to end", func() bool { return len(w.scrape()) == 0 })
}
