package native

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
)

// metrics measures requests, and reads the rest off the row at each scrape.
type metrics struct {
	row      *column.Row
	requests *prometheus.CounterVec
	seconds  *prometheus.HistogramVec
	handler  http.Handler
}

func newMetrics(row *column.Row) *metrics {
	m := &metrics{
		row: row,
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "colonnade_http_requests_total", Help: "Requests answered, by route and status.",
		}, []string{"route", "code"}),
		seconds: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "colonnade_http_request_duration_seconds", Help: "Time to answer a request, by route.",
			Buckets: prometheus.ExponentialBuckets(0.0001, 3, 12),
		}, []string{"route"}),
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(m, m.requests, m.seconds, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return m
}

func (m *metrics) observe(route string, status int, took time.Duration) {
	m.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
	m.seconds.WithLabelValues(route).Observe(took.Seconds())
}

func (m *metrics) serve(c *call) error {
	m.handler.ServeHTTP(c.w, c.Request)
	return nil
}

// Describe implements prometheus.Collector. It names nothing, because a witness has fewer metrics than a row.
func (m *metrics) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (m *metrics) Collect(out chan<- prometheus.Metric) {
	emitFloat := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("colonnade_"+name, help, nil, labels), kind, value)
	}
	emit := func(kind prometheus.ValueType, name, help string, value int64, labels prometheus.Labels) {
		emitFloat(kind, name, help, float64(value), labels)
	}
	gauge := func(name, help string, value int64) { emit(prometheus.GaugeValue, name, help, value, nil) }
	counter := func(name, help string, value int64) { emit(prometheus.CounterValue, name, help, value, nil) }
	one := map[bool]int64{true: 1}

	status, measures := m.row.Status(), m.row.Measures()
	gauge("ready", "1 once this indexer has caught up with its column.", one[status.Ready])
	gauge("master", "1 while this row is its column's master.", one[status.Role == client.RoleMaster])
	gauge("has_master", "1 while this indexer knows its column's master.", one[status.Master != ""])
	gauge("raft_term", "The Raft term. It rises with each election.", int64(status.Term))
	gauge("raft_applied_index", "The last log index that this member has applied.", int64(measures.Applied))
	gauge("raft_log_bytes", "The size of the log on disk.", measures.LogBytes)
	gauge("disk_free_bytes", "Free space on the volume.", measures.Space.Free)
	gauge("disk_size_bytes", "The size of the volume.", measures.Space.Total)
	gauge("damaged", "1 once a checksum on this volume has failed.", one[status.Damaged])
	gauge("slots", "Slots for which this indexer's column takes writes.", int64(status.SlotCount))
	gauge("slots_to_move", "Slots that its column has yet to take or give.", int64(status.SlotsToTake+status.SlotsToGive))
	counter("panics_total", "Panics that were bugs. The log has the stack of each.", panics.Bugs())
	if status.Witness && measures.WitnessLogLimit > 0 {
		gauge("witness_log_limit_bytes", "How much log this witness may hold for an absent row before writes are refused.", measures.WitnessLogLimit)
	}
	if status.Indexer == nil {
		return
	}
	for _, c := range status.Collections {
		labels := prometheus.Labels{"collection": c.Name}
		emit(prometheus.GaugeValue, "documents", "Documents in this row's store.", c.Documents, labels)
		emit(prometheus.GaugeValue, "indexed_documents", "Documents that this row can find.", c.Indexed, labels)
		// The counters of Index Server's guide.
		state := c.ContentIndex
		emit(prometheus.GaugeValue, "index_size_bytes", "The size of the indexes, without their property caches.", measures.IndexBytes[c.Name], labels)
		emit(prometheus.GaugeValue, "index_size_megabytes", "The same as colonnade_index_size_bytes, rounded up to MiB.", state.DwIndexSize, labels)
		emit(prometheus.GaugeValue, "persistent_indexes", "Shadow and master indexes.", state.CPersistentIndex, labels)
		emitFloat(prometheus.GaugeValue, "merge_progress_ratio", "How much of the master merge is done, from 0 to 1.", float64(state.DwMergeProgress)/100, labels)
		emit(prometheus.GaugeValue, "merge_progress_percent", "The same as colonnade_merge_progress_ratio, from 0 to 100.", state.DwMergeProgress, labels)
		emit(prometheus.GaugeValue, "word_lists", "Word lists.", state.CWordList, labels)
	}
	api, index := status.Indexer.DocumentAPI, status.ContentIndex
	kept := m.row.Rowsets().Usage()
	gauge("cursors", "Open cursors whose home this row is.", int64(kept.Cursors))
	gauge("watches", "Watches that follow this row's index.", int64(kept.Watches))
	gauge("rowset_bytes", "Memory that cursors and watches keep.", kept.Bytes)
	gauge("backups_in_step", "Backups that follow this master.", int64(status.Indexer.ColumnRole.Backups))
	gauge("api_queue_bytes", "Batches that wait for the log.", api.QueueSize.Current)
	gauge("spare_queue_bytes", "Batches that wait for an earlier one of their feed.", measures.Queues.SpareBytes)
	gauge("retry_queue_jobs", "Jobs that have failed and will be tried again.", int64(measures.Retries))
	gauge("property_cache_warm_bytes", "Property cache that is kept in memory.", measures.WarmedBytes)
	for bit, name := range client.StateNames(-1) {
		emit(prometheus.GaugeValue, "state", "1 while a flag of the CI state is raised.", index.EState>>bit&1, prometheus.Labels{"flag": name})
	}
	gauge("unindexed_changes", "Changes that wait to be indexed.", index.CDocuments)
	counter("changes_total", "Puts and deletes that this row has applied.", api.OperationsProcessed.API)
	counter("refused_documents_total", "Lines of feeds that this row has refused.", api.StatusUpdates)
}
