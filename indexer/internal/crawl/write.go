package crawl

import (
	"context"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// batchBytes is how much of documents goes into one log entry.
const batchBytes = 2 << 20

// write commits the readers' results, one batch at a time, until ctx ends.
func (s *session) write(ctx context.Context) {
	for {
		results, batch := s.gather(ctx)
		if ctx.Err() != nil {
			return
		}
		var versions []uint64
		for _, r := range results {
			if r.write {
				versions = append(versions, r.version)
			}
		}
		if len(batch) > 0 && !s.insist(ctx, "documents cannot be written", func(ctx context.Context) error { return s.Write(ctx, batch, versions) }) {
			return
		}
		s.change(func() {
			for _, r := range results {
				if r.head.path == "" {
					s.ledger.erase(r.job.in, r.job.name)
				} else {
					s.ledger.record(r.job.in, r.job.name, r.head.stamp.state(), r.head)
				}
				s.queue.finish(r.job)
			}
			if s.queue.waiting < s.pace.backlog {
				for _, l := range s.locations {
					l.poke()
				}
			}
		})
	}
}

// gather waits for a result, and takes along those that follow it closely.
func (s *session) gather(ctx context.Context) (results []result, _ store.Batch) {
	var (
		packer store.Packer
		due    <-chan time.Time
	)
	for size := 0; size < batchBytes; {
		select {
		case r := <-s.results:
			if id := []byte(r.id); r.write {
				packer.Add(slot.KeyOf(id), id, r.document)
			}
			size += len(r.id) + len(r.document)
			if due == nil {
				due = time.After(s.pace.gather)
			}
			r.document = nil
			results = append(results, r)
		case <-due:
			return results, packer.Finish()
		case <-ctx.Done():
			return nil, nil
		}
	}
	return results, packer.Finish()
}
