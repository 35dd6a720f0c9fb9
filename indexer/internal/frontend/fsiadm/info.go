package fsiadm

import (
	"cmp"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
)

// maxBatch bounds a callback's ids. A larger batch_size is honoured too, since it is only a maximum.
const maxBatch = 10_000

func measure(read func(column.Measures) any) method {
	return method{result: func(c *call) (any, error) { return read(c.row.Measures()), nil }}
}

func report(read func(client.RowStatus) (any, error)) method {
	return method{result: func(c *call) (any, error) { return read(c.row.Status()) }}
}

// infoMethods is MS-FSIADM 3.1.4.10 to 3.1.4.27. Each answers for its own row.
var infoMethods = map[string]method{
	"get_percentage_full": measure(func(m column.Measures) any {
		used := m.DataBytes + m.LogBytes
		return 100 * used / max(1, used+max(0, m.Space.Free-m.Space.Floor()))
	}),
	"get_apiqueue_size":   measure(func(m column.Measures) any { return m.Queues.APIBatches }),
	"get_sparequeue_size": measure(func(m column.Measures) any { return m.Queues.SpareBatches }),
	"get_apiqueue_full":   measure(func(m column.Measures) any { return m.Queues.APIFull }),
	"get_sparequeue_full": measure(func(m column.Measures) any { return m.Queues.SpareFull }),

	"get_total_num_docs":   report(func(s client.RowStatus) (any, error) { return s.Indexer.Documents.Indexed, nil }),
	"get_column_role":      report(func(s client.RowStatus) (any, error) { return s.Indexer.ColumnRole.State, nil }),
	"status":               report(func(s client.RowStatus) (any, error) { return statusXML(s.Indexer) }),
	"get_active_index_set": report(activeIndexSet),
	"get_collection_names": report(func(s client.RowStatus) (any, error) {
		names := []string{}
		for _, collection := range s.Collections {
			names = append(names, collection.Name)
		}
		return names, nil
	}),

	"get_num_docs_in_collection": {arguments: []string{"collection"}, result: func(c *call) (any, error) {
		if h, held := c.holding(c.Collection); held {
			return h.Store.Stats().Documents, nil
		}
		return 0, c.known(c.Collection)
	}},
	"get_last_input_time": {arguments: []string{"collection"}, result: func(c *call) (any, error) {
		if h, held := c.holding(c.Collection); held {
			return h.Mark().Changed, nil
		}
		return 0, nil
	}},
	"get_fixml_fill_rate":    {result: fillRate},
	"get_search_controllers": {result: searchControllers},
	"get_document":           {arguments: []string{"doc_id", "collection"}, result: getDocument},
	"has_document":           {arguments: []string{"internal_id"}, result: hasDocument},

	"report_contents": {arguments: []string{"batch_size"}, callbacks: func(c *call) error {
		return c.reportContents("report_contents", c.holdings())
	}},
	"report_collection_contents": {arguments: []string{"batch_size", "collection"}, callbacks: func(c *call) error {
		return c.reportContents("report_collection_contents", slices.DeleteFunc(c.holdings(), func(h column.Holding) bool { return h.Name != c.Collection }))
	}},
}

func activeIndexSet(status client.RowStatus) (any, error) {
	if status.ContentIndex.CWordList+status.ContentIndex.CPersistentIndex == 0 {
		return nil, throw(systemException, errcode.Conflict, "%s has no active index set, because it has no index", status.Name)
	}
	var generations []string
	for _, partition := range status.Indexer.Partitions {
		generations = append(generations, partition.IndexID)
	}
	return generations, nil
}

func fillRate(c *call) (any, error) {
	sum, files := 0.0, 0
	for _, h := range c.holdings() {
		for _, rate := range h.Store.FillRates() {
			sum, files = sum+rate, files+1
		}
	}
	if files == 0 {
		return 100.0, nil
	}
	return 100 * sum / float64(files), nil
}

// searchControllers lists the column's rows, since each of them answers queries.
func searchControllers(c *call) (any, error) {
	status, plan, err := c.router.OwnColumn(c.ctx)
	if err != nil {
		return nil, err
	}
	// The rows of a cluster share a port, so that of one which is down is this one's.
	ownPort := c.row.Status().Indexer.Port
	controllers := make([]string, len(status.Rows))
	for i, row := range status.Rows {
		host, _, _ := net.SplitHostPort(plan.Rows[i]) // The plan has been checked.
		port, state := ownPort, "down"
		if row.Indexer != nil {
			port, state = row.Indexer.Port, "initializing"
			if row.Ready {
				state = "ok"
			}
		}
		controllers[i] = fmt.Sprintf("%s - %s", net.JoinHostPort(host, strconv.Itoa(port)), state)
	}
	return controllers, nil
}

func hasDocument(c *call) (any, error) {
	name, id, _ := strings.Cut(c.InternalID, "/")
	if name == "" || document.CheckID([]byte(id)) != nil {
		return nil, throw(invalidArguments, errcode.Invalid, "%.80q is not a combined identifier, which is COLLECTION/ID", c.InternalID)
	}
	h, held := c.holding(name)
	if !held {
		return false, nil
	}
	view := h.View()
	defer view.Release()
	return view.Has([]byte(id)), intact(h)
}

func (c *call) reportContents(callback string, holdings []column.Holding) error {
	if c.BatchSize < 1 {
		return throw(invalidArguments, errcode.Invalid, "batch_size must be at least 1")
	}
	var (
		batch              []documentID
		batches, documents int64
	)
	send := func() error {
		arguments := map[string]any{"set": map[string]any{"doc_ids": batch}, "batch_num": batches}
		if c.Collection != "" {
			arguments["collection"] = c.Collection
		}
		batches, documents = batches+1, documents+int64(len(batch))
		defer func() { batch = batch[:0] }()
		return c.callback(callback, arguments)
	}
	for _, h := range holdings {
		view := h.View()
		err := cmp.Or(intact(h), view.EachID(func(id []byte) error {
			batch = append(batch, documentID{ID: string(id), RoutingAttributes: []struct{}{}, Collection: h.Name})
			if int64(len(batch)) == min(c.BatchSize, maxBatch) {
				return send()
			}
			return nil
		}))
		view.Release()
		if err != nil {
			return err
		}
	}
	if len(batch) > 0 {
		if err := send(); err != nil {
			return err
		}
	}
	return c.finished(batches, documents)
}
