package fsiadm

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// settleTime is how long a self-check waits for what came before the suspension to be indexed.
const settleTime = 30 * time.Second

func void(act func(*call) error) method {
	return method{result: func(c *call) (any, error) { return nil, act(c) }}
}

// adminMethods is MS-FSIADM 3.1.4.1 to 3.1.4.9. Only the master indexes, so what concerns indexing concerns the column.
var adminMethods = map[string]method{
	"suspend_indexing":      void(func(c *call) error { return c.router.Suspend(c.ctx, true) }),
	"resume_indexing":       void(func(c *call) error { return c.router.Suspend(c.ctx, false) }),
	"enable_tracemode":      void(func(c *call) error { return c.row.SetTracing(true) }),
	"disable_tracemode":     void(func(c *call) error { return c.row.SetTracing(false) }),
	"enable_debug_logging":  void(func(c *call) error { return c.row.SetDebugging(true) }),
	"disable_debug_logging": void(func(c *call) error { return c.row.SetDebugging(false) }),
	"reset_index": void(func(c *call) error {
		_, err := c.router.Ask(c.ctx, state.Order{Task: client.TaskReset})
		return err
	}),
	"request_reindex": {arguments: []string{"partition"}, result: func(c *call) (any, error) {
		return c.router.Ask(c.ctx, state.Order{Task: client.TaskReindex, Partition: catalog.Kind(c.Partition)})
	}},
	"self_check": {callbacks: selfCheck},
}

// selfCheck ends with report_finished, which the specification does not ask for, so that a caller can tell that it is complete.
func selfCheck(c *call) error {
	if err := c.router.Suspend(c.ctx, true); err != nil {
		return err
	}
	holdings, suspendedAt := c.row.Holdings()
	settling, cancel := context.WithTimeout(c.ctx, settleTime)
	defer cancel()
	for _, h := range holdings {
		_ = h.AwaitIndexed(settling, suspendedAt) // What is left is reported as waiting.
	}
	partitions := c.row.Status().Indexer.Partitions
	var checked int64
	for _, h := range holdings {
		documents, err := h.Check(c.ctx, func(finding catalog.Finding) error {
			var generations []string
			for _, kind := range finding.Kinds {
				generations = append(generations, partitions[kind].IndexID)
			}
			arguments := map[string]any{"combined_id": h.Name + "/" + finding.ID, "message": strings.Join(generations, ",")}
			if len(finding.Kinds) > 1 {
				return c.callback("report_duplicate_document", arguments)
			}
			arguments["waiting"] = finding.Waiting
			return c.callback("report_unindexed_document", arguments)
		})
		if err := cmp.Or(intact(h), err); err != nil {
			return err
		}
		checked += documents
	}
	return c.finished(0, checked)
}
