package fsiadm

import (
	"encoding/xml"

	"github.com/colonnade-search/colonnade/client"
)

// The elements of MS-FSIADM 3.1.4.27.1. Those that differ from the client's types only by their tags are converted.
type (
	indexer struct {
		Hostname           string `xml:"hostname,attr"`
		Port               int    `xml:"port,attr"`
		Cluster            string `xml:"cluster,attr"`
		Column             int    `xml:"column,attr"`
		Row                int    `xml:"row,attr"`
		FactoryType        string `xml:"factory_type,attr"`
		PreferredMaster    string `xml:"preferred_master,attr"`
		ConnectedFeeds     int    `xml:"connected_feeds,attr"`
		Status             string `xml:"status,attr"`
		Heartbeat          string `xml:"heartbeat,attr"`
		ExclusionInterval  int    `xml:"exclusion_interval,attr"`
		TimeSinceLastIndex int64  `xml:"time_since_last_index,attr"`

		Documents      documents      `xml:"documents"`
		ColumnRole     columnRole     `xml:"column_role"`
		IndexFrequence indexFrequence `xml:"index_frequence"`
		Partitions     []partition    `xml:"partition"`
		DocumentAPI    documentAPI    `xml:"document_api"`
	}
	documents struct {
		Size       int64 `xml:"size,attr"`
		Total      int64 `xml:"total,attr"`
		Indexed    int64 `xml:"indexed,attr"`
		NotIndexed int64 `xml:"not_indexed,attr"`
	}
	columnRole struct {
		State   string `xml:"state,attr"`
		Backups int    `xml:"backups,attr"`
	}
	indexFrequence struct {
		Min int64 `xml:"min,attr"`
		Max int64 `xml:"max,attr"`
	}
	partition struct {
		ID                   int                `xml:"id,attr"`
		IndexID              string             `xml:"index_id,attr"`
		Status               string             `xml:"status,attr"`
		Type                 string             `xml:"type,attr"`
		TimestampIndexed     int64              `xml:"timestamp_indexed,attr"`
		IndexedPerSecond     int64              `xml:"indexed_per_second,attr"`
		PendingExclusionlist int64              `xml:"pending_exclusionlist,attr"`
		Range                string             `xml:"range,attr"`
		Documents            partitionDocuments `xml:"documents"`
	}
	partitionDocuments struct {
		Active int64 `xml:"active,attr"`
		Total  int64 `xml:"total,attr"`
	}
	documentAPI struct {
		NumberOfElements    int                 `xml:"number_of_elements,attr"`
		LastSequence        int64               `xml:"last_sequence,attr"`
		Frequence           int64               `xml:"frequence,attr"`
		Load                int                 `xml:"load,attr"`
		StatusUpdates       int64               `xml:"status_updates,attr"`
		QueueSize           queueSize           `xml:"queue_size"`
		OperationsProcessed operationsProcessed `xml:"operations_processed"`
	}
	queueSize struct {
		Current int64 `xml:"current,attr"`
	}
	operationsProcessed struct {
		API int64 `xml:"api,attr"`
	}
)

// statusXML returns the result of indexer_info::status.
func statusXML(s *client.IndexerStatus) (string, error) {
	api := s.DocumentAPI
	root := indexer{
		Hostname: s.Hostname, Port: s.Port, Cluster: s.Cluster, Column: s.Column, Row: s.Row, FactoryType: s.FactoryType,
		PreferredMaster: "no", ConnectedFeeds: s.ConnectedFeeds, Status: s.Status, Heartbeat: s.Heartbeat,
		ExclusionInterval: s.ExclusionInterval, TimeSinceLastIndex: s.TimeSinceLastIndex,
		Documents: documents(s.Documents), ColumnRole: columnRole(s.ColumnRole), IndexFrequence: indexFrequence(s.IndexFrequence),
		DocumentAPI: documentAPI{
			NumberOfElements: api.NumberOfElements, LastSequence: api.LastSequence, Frequence: api.Frequence, Load: api.Load,
			StatusUpdates: api.StatusUpdates, QueueSize: queueSize(api.QueueSize), OperationsProcessed: operationsProcessed(api.OperationsProcessed),
		},
	}
	if s.PreferredMaster {
		root.PreferredMaster = "yes"
	}
	for _, p := range s.Partitions {
		root.Partitions = append(root.Partitions, partition{
			ID: p.ID, IndexID: p.IndexID, Status: p.Status, Type: p.Type, TimestampIndexed: p.TimestampIndexed, IndexedPerSecond: p.IndexedPerSecond,
			PendingExclusionlist: p.PendingExclusionlist, Range: p.Range, Documents: partitionDocuments(p.Documents),
		})
	}
	encoded, err := xml.MarshalIndent(root, "", "  ")
	return xml.Header + string(encoded) + "\n", err
}
