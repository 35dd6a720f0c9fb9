package cluster

import (
	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// allSlots is the fixed number of hash slots that the columns share.
const allSlots = 1024

// identify gives a cluster its id and its first layout, once every column is known to be either
// empty or kept, and all kept ones agree. No column is founded or sent a plan before.
func (o *observed) identify(status *v1alpha1.IndexClusterStatus, freshID string) (findings []verdict.Finding, events []verdict.Event) {
	var keptID, keptName string
	var kept v1alpha1.ColumnLayout
	var slots int32
	unknown := false
	for number, column := range o.columns[:o.running] {
		name := objects.ColumnName(o.cluster.Name, int32(number))
		switch {
		// Under an older spec, the column may have looked at fewer rows.
		case !o.current(column), !column.Empty && column.ClusterID == "":
			unknown = true
		case column.Empty:
		case keptID != "" && keptID != column.ClusterID:
			return []verdict.Finding{verdict.Stalled("ForeignVolume",
				"the kept volumes of %s and %s belong to different clusters (%s and %s): delete the claims and pods of the column that does not belong here",
				keptName, name, keptID, column.ClusterID)}, nil
		default:
			keptID, keptName, slots = column.ClusterID, name, slots+column.Layout.Slots
			// The columns' plans differ if the cluster was deleted while one was being handed out.
			if column.Layout.Columns > kept.Columns {
				kept = column.Layout
			}
		}
	}
	if unknown || keptID != "" && (kept.Columns == 0 || kept.Columns > o.running) {
		return nil, nil
	}

	extent, layout := int32(len(o.columns)), &status.Layout
	if keptID == "" {
		if unseen := unseenClaims(o.cluster, o.claims); len(unseen) > 0 {
			return []verdict.Finding{verdict.Stalled("VolumesLeftOver",
				"the rows of the spec are empty, but further rows have kept claims (%s): raise spec.rows to adopt them, or delete them to start empty", shortList(unseen))}, nil
		}
		status.ClusterID, *layout = freshID, v1alpha1.Layout{Revision: 1, Columns: o.cluster.Spec.Columns, Leaving: extent - o.cluster.Spec.Columns}
		return nil, nil
	}
	// An empty column can be founded only if the others have all slots. Otherwise its own are lost.
	status.ClusterID, *layout = keptID, v1alpha1.Layout{Revision: 1, Columns: kept.Columns, Retiring: kept.Retiring, Formed: slots != allSlots}
	if extent == o.cluster.Spec.Columns {
		layout.Joining = extent - kept.Columns
	} else {
		layout.Leaving = extent - kept.Columns
	}
	events = append(events, verdict.Normal("VolumesAdopted", "adopted the kept volumes of cluster %s, which has %s", keptID, verdict.Count(kept.Columns, "column")))
	var missing []string
	for number, column := range o.columns[:kept.Columns] {
		if column.Empty && layout.Formed {
			missing = append(missing, objects.ColumnName(o.cluster.Name, int32(number)))
		}
	}
	if len(missing) > 0 {
		events = append(events, verdict.Event{Type: corev1.EventTypeWarning, Reason: "VolumesMissing", Note: "these columns have no kept volumes: " + shortList(missing)})
	}
	return nil, events
}

// unseenClaims names the kept claims of rows that the spec lacks. No pod looks into them.
func unseenClaims(cluster *v1alpha1.IndexCluster, claims []corev1.PersistentVolumeClaim) (names []string) {
	for _, claim := range claims {
		column, _ := objects.ColumnOf(&claim)
		kept := claim.Status.Phase == corev1.ClaimBound && claim.DeletionTimestamp == nil && claim.CreationTimestamp.Before(&cluster.CreationTimestamp)
		for row := cluster.Spec.Rows; kept && row < client.MaxRows; row++ {
			if claim.Name == objects.ClaimName(objects.RowName(cluster.Name, column, row)) {
				names = append(names, claim.Name)
			}
		}
	}
	return names
}
