package column

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/column/membership"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replication"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// member is a replica together with all the work that runs on it.
type member struct {
	*replica.Replica
	rowsets *rowset.Keeper
	crawler Crawler

	transport *replication.Transport
	follower  *replication.Follower
	// master is set while this row is the master.
	master atomic.Pointer[master]

	// captures counts those that are held for a backup of the cluster.
	captures atomic.Int32
	// warmed is the bytes of property cache that are kept in memory.
	warmed atomic.Int64
}

// openMember recovers the volume. The member does nothing until Run.
func (row *Row) openMember(dir disk.Dir, id volume.Identity) (membership.Member, error) {
	r := &member{Replica: replica.New(row.Host, dir, id), rowsets: row.rowsets, crawler: row.config.Crawler}
	r.transport, r.follower = replication.NewTransport(r.Replica), replication.NewFollower(r.Replica)
	return r, r.Open(r.transport.Send)
}

// Core implements membership.Member.
func (r *member) Core() *replica.Replica { return r.Replica }

// Run implements membership.Member. A failed sync ends it and is never retried, because what the kernel kept of it is unknown.
func (r *member) Run() error {
	scrub := func(ctx context.Context) error { return r.Scrub(ctx, r.handOver) }
	var jobs sync.WaitGroup
	for _, job := range []func(context.Context) error{
		r.Node.Run, r.Volume.WriteCheckpoints, r.transport.TrimLog, r.watchGrowth, r.runRoles, r.WatchMachine, r.warm, r.prepareSlotMasks, scrub,
	} {
		jobs.Go(func() {
			if err := job(r.Alive); err != nil {
				r.Stop(err)
			}
		})
	}
	jobs.Wait()
	r.transport.Wait()
	err := context.Cause(r.Alive)
	if errors.Is(err, replica.ErrStopped) {
		err = r.Volume.Dir.Remove(volume.RunningName)
	}
	return errors.Join(err, r.Close())
}
