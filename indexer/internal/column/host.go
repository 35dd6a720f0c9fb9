package column

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// host is what belongs to the process, and outlives a volume's membership.
type host struct {
	endpoint    *rpc.Endpoint
	logger      *slog.Logger
	journal     *journal
	rowsets     *rowset.Keeper
	machine     sensor.Machine
	memoryLimit int64
	crawler     Crawler
	leaving     atomic.Bool

	// settings follows the plan. trace and debug are what calls of MS-FSIADM have turned on beside it.
	settings     atomic.Pointer[client.Settings]
	trace, debug atomic.Bool
}

func newHost(config Config, endpoint *rpc.Endpoint) *host {
	h := &host{endpoint: endpoint, machine: config.Machine, memoryLimit: config.MemoryLimit, crawler: config.Crawler}
	h.rowsets = rowset.NewKeeper(endpoint, config.MemoryLimit)
	h.settings.Store(&client.Settings{})
	h.logger = slog.New(verbose{Handler: config.Logger.Handler(), debugging: h.debugging})
	h.journal = newJournal(h.logger)
	return h
}

// configure takes new settings. A change of one ends what a call has turned on.
func (h *host) configure(settings *client.Settings) {
	old := h.settings.Swap(settings)
	if old.TraceMode != settings.TraceMode {
		h.trace.Store(false)
	}
	if old.DebugLogging != settings.DebugLogging {
		h.debug.Store(false)
	}
}

// Logger returns the indexer's logger, whose level follows its debug logging.
func (h *host) Logger() *slog.Logger { return h.logger }

// Rowsets returns the keeper of the indexer's cursors and watches.
func (h *host) Rowsets() *rowset.Keeper { return h.rowsets }

// Tracing reports whether each document's way should be logged.
func (h *host) Tracing() bool { return h.trace.Load() || h.settings.Load().TraceMode }

func (h *host) debugging() bool { return h.debug.Load() || h.settings.Load().DebugLogging }

// SetTracing switches trace mode on this indexer, until it restarts.
func (h *host) SetTracing(on bool) error {
	if !on && h.settings.Load().TraceMode {
		return heldBySetting("traceMode")
	}
	h.trace.Store(on)
	return nil
}

// SetDebugging switches debug logging on this indexer, until it restarts.
func (h *host) SetDebugging(on bool) error {
	if !on && h.settings.Load().DebugLogging {
		return heldBySetting("debugLogging")
	}
	h.debug.Store(on)
	return nil
}

func (h *host) traceStored(index uint64, w *write) {
	if !h.Tracing() {
		return
	}
	_ = w.batch.Each(func(change store.Change) { // Indexing reports a block that cannot be read.
		h.logger.Info("trace: stored", "collection", w.Collection, "id", string(change.ID), "deletion", len(change.Document) == 0, "logIndex", index)
	})
}

// verbose lets debug records through to a handler while debugging says so.
type verbose struct {
	slog.Handler
	debugging func() bool
}

func (v verbose) Enabled(ctx context.Context, level slog.Level) bool {
	return v.Handler.Enabled(ctx, level) || v.debugging()
}

func (v verbose) WithAttrs(attrs []slog.Attr) slog.Handler {
	return verbose{v.Handler.WithAttrs(attrs), v.debugging}
}

func (v verbose) WithGroup(name string) slog.Handler {
	return verbose{v.Handler.WithGroup(name), v.debugging}
}
