// Package crawl owns locations: which files they hold, noticing that those change, and the documents that are made of them.
//
// The store is the only record of what has been indexed. Each document carries a stamp of its file, a new master
// reads the stamps into a ledger, and a scan compares the ledger with the directories. What differs becomes a job,
// which looks at the file and at the store once more before it writes. So a stale ledger costs work, and nothing else.
package crawl

import (
	"context"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/internal/filter"
)

// Filter turns files into text, as a filter.Pool does.
type Filter interface {
	Filter(ctx context.Context, file *os.File, name string) (filter.Result, error)
	Warm(name string)
	Close()
}

// Config says what an indexer may read, and with what.
type Config struct {
	Roots Roots
	// Private directories are never indexed, under whatever name they are met. Empty names are passed over.
	Private []string
	Filter  Filter
	Logger  *slog.Logger
}

// Service is a column.Crawler. Until a duty begins, it runs nothing.
type Service struct {
	Config
	// newWatcher and pace differ in tests.
	newWatcher func(notices) (watcher, error)
	pace       pace

	mu sync.Mutex
	// priorities and sessions are by collection. Priorities outlast a session.
	priorities map[string]priorities
	sessions   map[string]*session
}

// pace is the times and sizes that a crawl goes by.
type pace struct {
	// tick is how often a location's own directory, and those above it, are looked at.
	tick time.Duration
	// gather is how long notices and documents wait for more of their kind.
	gather time.Duration
	// rest is the least time between two readings of a file that keeps changing.
	rest time.Duration
	// retry is the first pause after a failure. It doubles.
	retry time.Duration
	// poll is the default pause between scans where changes are not notified.
	poll time.Duration
	// backlog is how many files may wait before a scan does.
	backlog int
}

// New returns a service. Close closes the filter.
func New(config Config) *Service {
	return &Service{
		Config: config, newWatcher: newWatcher, priorities: map[string]priorities{}, sessions: map[string]*session{},
		pace: pace{tick: time.Second, gather: 50 * time.Millisecond, rest: 500 * time.Millisecond, retry: time.Second, poll: time.Minute, backlog: 100_000},
	}
}

// Close is for when no duty is left.
func (s *Service) Close() { s.Filter.Close() }

// Begin implements column.Crawler.
func (s *Service) Begin(duty column.Duty) column.Crawl {
	begun := newSession(s, duty)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sessions[duty.Collection] = begun
	begun.prioritize(s.priorities[duty.Collection], time.Now())
	return begun
}

func (s *Service) end(ended *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sessions[ended.Collection] == ended {
		delete(s.sessions, ended.Collection)
	}
}

// Prioritize implements column.Crawler.
func (s *Service) Prioritize(collection string, request client.Prioritization) (client.Priority, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	for name, others := range s.priorities {
		if len(others.at(now)) == 0 {
			delete(s.priorities, name)
		}
	}
	next, level, err := s.priorities[collection].at(now).with(request, now)
	if err != nil {
		return "", err
	}
	s.priorities[collection] = next
	if running := s.sessions[collection]; running != nil {
		running.prioritize(next, now)
	}
	return level, nil
}
