// Package compat owns the cluster version, which is the newest behaviour that every indexer of a cluster understands.
//
// An indexer writes a new kind of log entry, file or peer call only once the cluster version allows it. So
// releases can run side by side during an upgrade, and the upgrade can be rolled back until its last indexer is replaced.
package compat

// Version is a cluster version. It only rises.
type Version int

const (
	// V1 is release ce74bd9.
	V1 Version = 1
	// V2 adds operations and document versions, mappings that change, aliases, and parsed queries between indexers.
	V2 Version = 2

	// Newest is the highest version that this build understands.
	Newest = V2
)

// OrFirst returns V1 in place of the zero value, because the first release neither stores nor sends its version.
func (v Version) OrFirst() Version { return max(v, V1) }
