package replica

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// keptEvents is well above what happens between two looks of the operator.
const keptEvents = 64

// journal holds the latest events of this run, and logs each.
type journal struct {
	Run    string
	logger *slog.Logger

	mu     sync.Mutex
	count  uint64
	events []client.Event
}

func newJournal(logger *slog.Logger) *journal { return &journal{Run: rand.Text()[:12], logger: logger} }

func (j *journal) Record(warning bool, reason, format string, arguments ...any) {
	event := client.Event{Time: time.Now().UTC().Truncate(time.Second), Warning: warning, Reason: reason, Message: fmt.Sprintf(format, arguments...)}
	level := slog.LevelInfo
	if warning {
		level = slog.LevelWarn
	}
	j.logger.Log(context.Background(), level, event.Message, "event", reason)
	j.mu.Lock()
	defer j.mu.Unlock()
	j.count++
	event.Number = j.count
	j.events = append(j.events[max(0, len(j.events)+1-keptEvents):], event)
}

func (j *journal) Latest() []client.Event {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.events)
}
