package column

import "github.com/colonnade-search/colonnade/controllers/internal/verdict"

// newerFormatRefusal ends the error with which every release refuses a later release's data.
const newerFormatRefusal = "run the newer release that wrote it"

// versionOrFirst reads a cluster version from an indexer's report. The first release reports none, and has version 1.
func versionOrFirst(reported int) int32 { return int32(max(reported, 1)) }

// rollbackTooLate explains a pod whose release is older than the cluster version allows.
func rollbackTooLate(pod, evidence string) verdict.Finding {
	return verdict.Stalled("RollbackTooLate", "pod %s runs a release that is too old for this cluster, whose version rose when its upgrade was complete: "+
		"go back to the newer image in spec.image, or without one to the newer operator; no data is lost, "+
		"and the older release can only restore a backup from before the upgrade into a new cluster (%s)", pod, evidence)
}
