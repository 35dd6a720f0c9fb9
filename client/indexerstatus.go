package client

import "time"

// IndexerStatus holds all of the status XML of MS-FSIADM 3.1.4.27.
type IndexerStatus struct {
	Hostname          string `json:"hostname"`
	Port              int    `json:"port"`
	Cluster           string `json:"cluster"`
	Column            int    `json:"column"`
	Row               int    `json:"row"`
	FactoryType       string `json:"factoryType"`
	PreferredMaster   bool   `json:"preferredMaster"`
	ConnectedFeeds    int    `json:"connectedFeeds"`
	Status            string `json:"status"`
	Heartbeat         string `json:"heartbeat"`
	ExclusionInterval int    `json:"exclusionInterval"`
	// TimeSinceLastIndex is in seconds. LastIndexTime is the same fact as a
	// time, and absent when no index has become active since the start.
	TimeSinceLastIndex int64      `json:"timeSinceLastIndex"`
	LastIndexTime      *time.Time `json:"lastIndexTime,omitempty"`

	Documents      DocumentCounts `json:"documents"`
	ColumnRole     ColumnRole     `json:"columnRole"`
	IndexFrequence IndexFrequence `json:"indexFrequence"`
	Partitions     []Partition    `json:"partitions"`
	DocumentAPI    DocumentAPI    `json:"documentApi"`
}

// DocumentCounts is the documents element of an indexer.
type DocumentCounts struct {
	Size       int64 `json:"size"`
	Total      int64 `json:"total"`
	Indexed    int64 `json:"indexed"`
	NotIndexed int64 `json:"notIndexed"`
}

// ColumnRole is the column_role element.
type ColumnRole struct {
	// State is Master, Backup, Standalone (the only row of its column) or N/A.
	State   string `json:"state"`
	Backups int    `json:"backups"`
}

// IndexFrequence is the index_frequence element, in documents per second.
type IndexFrequence struct {
	Min int64 `json:"min"`
	Max int64 `json:"max"`
}

// Partition is a partition element: 0 sums up the word lists, 1 the shadow
// indexes and 2 the master indexes of all collections.
type Partition struct {
	ID      int    `json:"id"`
	IndexID string `json:"indexId"`
	Status  string `json:"status"`
	Type    string `json:"type"`
	// TimestampIndexed is in seconds since 1970.
	TimestampIndexed     int64              `json:"timestampIndexed"`
	IndexedPerSecond     int64              `json:"indexedPerSecond"`
	PendingExclusionlist int64              `json:"pendingExclusionlist"`
	Range                string             `json:"range"`
	Documents            PartitionDocuments `json:"documents"`
}

// PartitionDocuments is the documents element of a partition.
type PartitionDocuments struct {
	Active int64 `json:"active"`
	Total  int64 `json:"total"`
}

// DocumentAPI is the document_api element.
type DocumentAPI struct {
	NumberOfElements int   `json:"numberOfElements"`
	LastSequence     int64 `json:"lastSequence"`
	// Frequence is averaged over the uptime, so it falls while nothing happens.
	Frequence           int64               `json:"frequence"`
	Load                int                 `json:"load"`
	StatusUpdates       int64               `json:"statusUpdates"`
	QueueSize           QueueSize           `json:"queueSize"`
	OperationsProcessed OperationsProcessed `json:"operationsProcessed"`
}

// QueueSize is the queue_size element, in bytes.
type QueueSize struct {
	Current int64 `json:"current"`
}

// OperationsProcessed is the operations_processed element.
type OperationsProcessed struct {
	API int64 `json:"api"`
}
