package objects

import (
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// NeedsWitness reports whether a column of so many rows has a witness.
func NeedsWitness(rows int32) bool {
	return rows%2 == 0
}

// Plan builds the plan that a column should follow. It is the same for all columns of the layout's plan.
// One that is joining gets the plan that all will follow, under which it takes no slot until they do.
func Plan(cluster *v1alpha1.IndexCluster, number int32) client.Plan {
	layout := cluster.Status.Layout
	if number >= layout.Columns {
		layout.Columns, layout.Retiring = layout.Columns+layout.Joining, 0
	}
	// The resolver's search list adds the cluster domain, whatever it is.
	address := func(pod string) string {
		return fmt.Sprintf("%s.%s.%s.svc:%d", pod, peerServiceName(cluster.Name), cluster.Namespace, client.PeerPort)
	}
	plan := client.Plan{Settings: settings(cluster.Spec)}
	for column := range layout.Columns {
		places := client.ColumnPlan{Retiring: column >= layout.Columns-layout.Retiring}
		for row := range cluster.Spec.Rows {
			places.Rows = append(places.Rows, address(RowName(cluster.Name, column, row)))
		}
		if NeedsWitness(cluster.Spec.Rows) {
			places.Witness = address(WitnessName(cluster.Name, column))
		}
		plan.Columns = append(plan.Columns, places)
	}
	return plan
}

func settings(spec v1alpha1.IndexClusterSpec) client.Settings {
	bytes := func(q *resource.Quantity) int64 {
		if q == nil {
			return 0
		}
		return q.Value()
	}
	s := spec.Settings
	settings := client.Settings{
		MaxWordLists:             int(s.MaxWordLists),
		MaxIndexes:               int(s.MaxIndexes),
		MaxIdealIndexes:          int(s.MaxIdealIndexes),
		MinMergeIdleTime:         int(s.MinMergeIdleTime),
		UserActiveQueries:        int(s.UserActiveQueries),
		HighIOPressure:           int(s.HighIOPressure),
		MaxFreshCount:            s.MaxFreshCount,
		MasterMergeTime:          minutesAfterMidnight(s.MasterMergeTime),
		MaxWordlistSize:          bytes(s.MaxWordlistSize),
		MinSizeMergeWordlists:    bytes(s.MinSizeMergeWordlists),
		MinDiskFreeForceMerge:    bytes(s.MinDiskFreeForceMerge),
		MaxShadowFreeForceMerge:  bytes(s.MaxShadowFreeForceMerge),
		MaxShadowIndexSize:       bytes(s.MaxShadowIndexSize),
		PropertyStoreMappedCache: bytes(s.PropertyStoreMappedCache),
		APIQueueBytes:            bytes(s.APIQueueBytes),
		SpareQueueBytes:          bytes(s.SpareQueueBytes),
		WitnessLogBytes:          bytes(s.WitnessLogBytes),
		SuspendIndexing:          spec.SuspendIndexing,
		TraceMode:                spec.TraceMode,
		DebugLogging:             spec.DebugLogging,
	}
	if s.MaxMergeInterval != nil {
		settings.MaxMergeInterval = int64(s.MaxMergeInterval.Duration / time.Second)
	}
	if spec.PreferredMaster != nil {
		settings.PreferredMaster = new(int(*spec.PreferredMaster))
	}
	return settings
}

func minutesAfterMidnight(at *intstr.IntOrString) int {
	if at == nil {
		return 0
	}
	if at.Type == intstr.Int {
		return int(at.IntVal)
	}
	clock, err := time.Parse("15:04", at.StrVal)
	if err != nil { // The schema lets only one other word through.
		return client.NoNightlyMerge
	}
	return 60*clock.Hour() + clock.Minute()
}
