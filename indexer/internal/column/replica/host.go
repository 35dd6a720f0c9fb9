package replica

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// HeldBySetting refuses to turn off what the settings turn on.
func HeldBySetting(name string) error {
	return errcode.Errorf(errcode.Conflict, "the cluster's settings have %s on; turn it off there", name)
}

// Host is what belongs to the process, and outlives a volume's membership.
type Host struct {
	// Endpoint serves the other indexers, and calls them.
	Endpoint    *rpc.Endpoint
	logger      *slog.Logger
	Journal     *journal
	machine     sensor.Machine
	memoryLimit int64
	Leaving     atomic.Bool

	// Settings follows the plan. trace and debug are what calls of MS-FSIADM have turned on beside it.
	Settings     atomic.Pointer[client.Settings]
	trace, debug atomic.Bool
}

// configure takes new settings. A change of one ends what a call has turned on.
func (h *Host) configure(settings *client.Settings) {
	old := h.Settings.Swap(settings)
	if old.TraceMode != settings.TraceMode {
		h.trace.Store(false)
	}
	if old.DebugLogging != settings.DebugLogging {
		h.debug.Store(false)
	}
}

// Logger returns the indexer's logger, whose level follows its debug logging.
func (h *Host) Logger() *slog.Logger { return h.logger }

// Tracing reports whether each document's way should be logged.
func (h *Host) Tracing() bool { return h.trace.Load() || h.Settings.Load().TraceMode }

// Debugging reports whether debug records are logged.
func (h *Host) Debugging() bool { return h.debug.Load() || h.Settings.Load().DebugLogging }

// SetTracing switches trace mode on this indexer, until it restarts.
func (h *Host) SetTracing(on bool) error {
	if !on && h.Settings.Load().TraceMode {
		return HeldBySetting("traceMode")
	}
	h.trace.Store(on)
	return nil
}

// SetDebugging switches debug logging on this indexer, until it restarts.
func (h *Host) SetDebugging(on bool) error {
	if !on && h.Settings.Load().DebugLogging {
		return HeldBySetting("debugLogging")
	}
	h.debug.Store(on)
	return nil
}

func (h *Host) traceStored(index uint64, w *state.Write) {
	if !h.Tracing() {
		return
	}
	_ = w.Batch.Each(func(change store.Change) { // Indexing reports a block that cannot be read.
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

// NewHost returns the host of a process. memoryLimit is in bytes, or 0 for none.
func NewHost(endpoint *rpc.Endpoint, logger *slog.Logger, machine sensor.Machine, memoryLimit int64) *Host {
	h := &Host{Endpoint: endpoint, machine: machine, memoryLimit: memoryLimit}
	h.Settings.Store(&client.Settings{})
	h.logger = slog.New(verbose{Handler: logger.Handler(), debugging: h.Debugging})
	h.Journal = newJournal(h.logger)
	return h
}
