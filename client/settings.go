package client

import (
	"context"
	"net/http"
)

// NoNightlyMerge turns the nightly master merge off, as Settings.MasterMergeTime.
const NoNightlyMerge = -1

// Settings tune every indexer of a cluster, with no restart. Zero stands for the
// default. Sizes are in bytes. Those about merges bear the names of Index Server's registry entries.
type Settings struct {
	MaxWordLists             int   `json:"maxWordLists,omitempty" minimum:"0" maximum:"200" doc:"More word lists than this start a shadow merge. Default 20."`
	MaxWordlistSize          int64 `json:"maxWordlistSize,omitempty" minimum:"0" maximum:"268435456" doc:"Bytes of documents that go into one word list. Default 2 MiB."`
	MinSizeMergeWordlists    int64 `json:"minSizeMergeWordlists,omitempty" minimum:"0" maximum:"1073741824" doc:"Word lists larger than this together start a shadow merge. Default 6 MiB."`
	MaxIndexes               int   `json:"maxIndexes,omitempty" minimum:"0" maximum:"200" doc:"More shadow indexes than this are merged with each other. Default 16."`
	MaxIdealIndexes          int   `json:"maxIdealIndexes,omitempty" minimum:"0" maximum:"200" doc:"More persistent indexes than this start an annealing merge on an idle master. Default 5."`
	MinMergeIdleTime         int   `json:"minMergeIdleTime,omitempty" minimum:"0" maximum:"100" doc:"Percent of its CPU time that an indexer must leave unused for a maxMergeInterval to count as idle. Default 90."`
	MaxMergeInterval         int64 `json:"maxMergeInterval,omitempty" minimum:"0" maximum:"86400" doc:"Seconds over which idleness is measured, and between two looks at it. Default 600."`
	MasterMergeTime          int   `json:"masterMergeTime,omitempty" minimum:"-1" maximum:"1439" doc:"Minutes after midnight UTC at which the nightly master merge starts, or -1 for never. Default: midnight."`
	MaxFreshCount            int64 `json:"maxFreshCount,omitempty" minimum:"0" doc:"More changed documents than this since the last master merge start the next. Default: as many as the master index holds, and at least 500,000."`
	MinDiskFreeForceMerge    int64 `json:"minDiskFreeForceMerge,omitempty" minimum:"0" doc:"With less free disk than this, maxShadowFreeForceMerge applies. Default: 15% of the volume."`
	MaxShadowFreeForceMerge  int64 `json:"maxShadowFreeForceMerge,omitempty" minimum:"0" doc:"Shadow indexes larger than this together start a master merge when free disk is short. Default: 5% of the volume."`
	MaxShadowIndexSize       int64 `json:"maxShadowIndexSize,omitempty" minimum:"0" doc:"Shadow indexes larger than this together start a master merge. Default: 15% of the volume."`
	PropertyStoreMappedCache int64 `json:"propertyStoreMappedCache,omitempty" minimum:"0" maximum:"17179869184" doc:"Bytes of property cache that a row keeps in memory while no query reads them. Default 16 MiB."`

	UserActiveQueries int `json:"userActiveQueries,omitempty" minimum:"0" doc:"More searches a second than this on a row raise USER_ACTIVE, which pauses optional merges. Default 500."`
	HighIOPressure    int `json:"highIOPressure,omitempty" minimum:"0" maximum:"100" doc:"HIGH_IO is raised when tasks stall on I/O for more than this percent of the time. Default 60."`

	APIQueueBytes   int64 `json:"apiQueueBytes,omitempty" minimum:"0" maximum:"1073741824" doc:"Bytes of batches that may wait for a column's log. Default 64 MiB."`
	SpareQueueBytes int64 `json:"spareQueueBytes,omitempty" minimum:"0" maximum:"1073741824" doc:"Bytes of one feed's early batches that may wait for their turn. All feeds together get twice that. Default 32 MiB."`
	WitnessLogBytes int64 `json:"witnessLogBytes,omitempty" minimum:"0" doc:"Bytes of log that a witness may hold for an absent row before feeds are refused. Default 768 MiB."`

	// While one of these three is true, a call of MS-FSIADM cannot turn it off.
	// While it is false, a call can turn it on, until another call or a change of the setting.
	SuspendIndexing bool `json:"suspendIndexing,omitempty" doc:"Take writes, but index and merge nothing."`
	TraceMode       bool `json:"traceMode,omitempty" doc:"Log each document's way through the indexers."`
	DebugLogging    bool `json:"debugLogging,omitempty" doc:"Log at the debug level."`
	PreferredMaster *int `json:"preferredMaster,omitempty" minimum:"0" maximum:"8" doc:"The row that takes over as master of its column once it has caught up. Default: none."`
}

// Settings returns those of the cluster that are not at their default.
func (c *Client) Settings(ctx context.Context) (Settings, error) {
	return call[Settings](ctx, c, request{method: http.MethodGet, path: "/v1/settings"})
}

// SetSettings replaces all the cluster's settings. An operator puts those of its IndexCluster back.
func (c *Client) SetSettings(ctx context.Context, settings Settings) error {
	_, err := c.send(ctx, request{method: http.MethodPut, path: "/v1/settings"}.withJSON(settings))
	return err
}
