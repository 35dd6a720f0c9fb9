package collection

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// locationsOf returns the spec's locations as a cluster lists them. It is never nil, which would leave those in force alone.
func locationsOf(spec v1alpha1.IndexCollectionSpec) []client.Location {
	locations := []client.Location{}
	for _, l := range spec.Locations {
		location := client.Location{Path: objects.FilesPath(l.Volume, l.Path), Include: l.Include, Exclude: l.Exclude}
		if l.RescanInterval != nil {
			location.RescanSeconds = int64(l.RescanInterval.Duration / time.Second)
		}
		locations = append(locations, location)
	}
	slices.SortFunc(locations, func(a, b client.Location) int { return strings.Compare(a.Path, b.Path) })
	return locations
}

// checkVolumes says which volume of the spec the cluster lacks.
func checkVolumes(cluster *v1alpha1.IndexCluster, spec v1alpha1.IndexCollectionSpec) error {
	for _, l := range spec.Locations {
		if !slices.ContainsFunc(cluster.Spec.Files.Volumes, func(v v1alpha1.FileVolume) bool { return v.Name == l.Volume }) {
			return verdict.Warning("VolumeMissing", "nothing of the spec is applied: IndexCluster %s has no volume %s in spec.files.volumes", cluster.Name, l.Volume)
		}
	}
	return nil
}

// checkMounts holds a declaration back while the row that would take it has yet to restart with a volume, and so would refuse it.
func (r *reconciler) checkMounts(ctx context.Context, cluster *v1alpha1.IndexCluster, spec v1alpha1.IndexCollectionSpec) error {
	if len(spec.Locations) == 0 {
		return nil
	}
	master, err := firstMaster(cluster)
	if err != nil {
		return err
	}
	pod, err := r.indexers.Pod(ctx, cluster, master)
	if err != nil {
		return verdict.Warning("ClusterUnavailable", "%s cannot take the declaration: %v", master, err)
	}
	for _, l := range spec.Locations {
		if !objects.MountsFiles(pod, l.Volume) {
			return verdict.Progress("VolumeNotMounted", "waiting for the rows of cluster %s to restart with the volume %s", cluster.Name, l.Volume)
		}
	}
	return nil
}

func mirrorFiles(files client.FilesStatus) *v1alpha1.FilesStatus {
	status := &v1alpha1.FilesStatus{Indexed: files.Files, Waiting: files.Waiting, Scanning: files.Scanning, Bad: files.BadFiles}
	for _, l := range files.Locations {
		status.Locations = append(status.Locations, v1alpha1.LocationStatus{Path: verdict.Line(l.Path), Problem: verdict.Line(l.Problem), Polled: verdict.Line(l.Polled)})
	}
	for _, p := range files.Problems[:min(len(files.Problems), client.MaxListedProblems)] {
		status.Problems = append(status.Problems, v1alpha1.PathProblem{Path: verdict.Line(p.Path), Reason: verdict.Line(p.Reason)})
	}
	return status
}

const reasonLocation = "LocationUnavailable"

// locationTrouble names the first location that should be scanned and cannot be. A bad file is no trouble of the collection.
func locationTrouble(status *v1alpha1.IndexCollectionStatus) error {
	if state := client.CollectionState(status.State); status.Files == nil || state == client.CollectionReadOnly || state == client.CollectionStopped {
		return nil
	}
	for _, l := range status.Files.Locations {
		if l.Problem != "" {
			return verdict.Warning(reasonLocation, "%s cannot be scanned, and its documents are kept: %s", l.Path, l.Problem)
		}
	}
	return nil
}
