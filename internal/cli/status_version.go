package cli

import (
	"fmt"

	"github.com/colonnade-search/colonnade/client"
)

// formatClusterVersion returns a line with the highest cluster version that any indexer has recorded, and how far an upgrade has come.
// It returns nothing if no indexer reports a version, as with the first release.
func formatClusterVersion(status client.ClusterStatus) string {
	var members []client.RowStatus
	version, newest := 0, 0
	for _, column := range status.Columns {
		for _, m := range membersOf(column) {
			members = append(members, m)
			version, newest = max(version, m.ClusterVersion), max(newest, m.NewestClusterVersion)
		}
	}
	if version == 0 {
		return ""
	}
	if newest <= version {
		return fmt.Sprintf("Cluster version %d\n", version)
	}
	upgraded := 0
	for _, m := range members {
		if m.NewestClusterVersion == newest {
			upgraded++
		}
	}
	return fmt.Sprintf("Cluster version %d: %d of %d indexers are ready for version %d\n", version, upgraded, len(members), newest)
}
