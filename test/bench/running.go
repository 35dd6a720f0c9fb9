package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// running measures what Lucene, as a library, has no counterpart of. It takes up the standalone's data.
func (b *bench) running(ctx context.Context) error {
	log.Print("Colonnade, at rest and under load ...")
	fmt.Println()
	for _, part := range []func(context.Context) error{b.alone, b.loadedCluster, b.backups} {
		if err := part(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) alone(ctx context.Context) error {
	server, err := localcluster.Serve(ctx, b.binary, b.dir)
	if err != nil {
		return err
	}
	defer server.Close()
	var starts []time.Duration
	for range 5 {
		took, err := b.firstAnswer(ctx, server)
		if starts = append(starts, took); err != nil {
			return err
		}
	}
	fmt.Printf("From start to the first answer, after SIGKILL: %.0f ms, the median of 5.\n", millis(percentile(starts, 0.5)))
	if err := errors.Join(b.underLoad(ctx, "Standalone", server), b.overload(ctx, server)); err != nil {
		return err
	}
	return rest(ctx, "A standalone indexer that has done all this", server)
}

func (b *bench) firstAnswer(ctx context.Context, server *localcluster.Member) (time.Duration, error) {
	server.Kill()
	started := time.Now()
	if err := server.Restart(); err != nil {
		return 0, err
	}
	for ; time.Since(started) < startTimeout; time.Sleep(time.Millisecond) {
		if status, _ := get(ctx, searchURL(server, b.queries[0])); status == 200 {
			return time.Since(started), nil
		}
	}
	return 0, errors.New("the indexer gave no answer after its start")
}

// rest reports the most that one of some members takes once it has been left alone.
func rest(ctx context.Context, who string, members ...*localcluster.Member) error {
	const settling, watched = 40 * time.Second, 20 * time.Second
	if err := sleep(ctx, settling); err != nil {
		return err
	}
	before := make([]time.Duration, len(members))
	for i, m := range members {
		before[i] = cpuTime(m.PID())
	}
	err := sleep(ctx, watched)
	var memory int64
	var busy time.Duration
	for i, m := range members {
		memory, busy = max(memory, anonymousBytes(m.PID())), max(busy, cpuTime(m.PID())-before[i])
	}
	fmt.Printf("%s, idle: %.1f MB of anonymous memory, and %.2f%% of a core.\n", who, float64(memory)/1e6, 100*busy.Seconds()/watched.Seconds())
	return err
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (b *bench) loadedCluster(ctx context.Context) error {
	cluster, err := b.start(ctx, 2, 2)
	if err != nil {
		return err
	}
	defer cluster.Close()
	if _, err = b.feed(ctx, cluster.Row(0, 0).URL); err == nil {
		err = cluster.Row(0, 0).Client.Merge(ctx, collection, client.MergeOptions{Wait: true})
	}
	if err != nil {
		return err
	}
	return b.underLoad(ctx, "2 x 2", cluster.Rows()...)
}

// feedingCPU starts a column, and returns what all its rows spend on a feed of the corpus.
func (b *bench) feedingCPU(ctx context.Context, rows int) (cluster *localcluster.Cluster, spent time.Duration, err error) {
	if cluster, err = b.start(ctx, 1, rows); err != nil {
		return nil, 0, err
	}
	var pids []int
	for _, m := range cluster.All() {
		pids = append(pids, m.PID())
	}
	before := cpuTime(pids...)
	if _, err = b.feed(ctx, cluster.Row(0, 0).URL); err != nil {
		cluster.Close()
	}
	return cluster, cpuTime(pids...) - before, err
}

func (b *bench) backups(ctx context.Context) error {
	var (
		cluster *localcluster.Cluster
		spent   [2][]time.Duration
	)
	for turn := range 10 {
		if cluster != nil {
			cluster.Close()
		}
		started, took, err := b.feedingCPU(ctx, 1+turn%2*2)
		if err != nil {
			return err
		}
		cluster, spent[turn%2] = started, append(spent[turn%2], took)
	}
	defer cluster.Close()
	one, three := percentile(spent[0], 0.5).Seconds(), percentile(spent[1], 0.5).Seconds()
	fmt.Printf("Feeding 1 x 3 takes %.1f s of CPU, and 1 x 1 %.1f s, each the median of 5: %.2f times as much.\n", three, one, three/one)
	master, err := cluster.Master(ctx, 0)
	if err != nil {
		return err
	}
	var delays []time.Duration
	fed, err := b.whileFeeding(ctx, master, func() (err error) {
		delays, err = visibility(ctx, master.Client, cluster.Row(0, (master.Row+1)%3).Client)
		return err
	})
	if err != nil {
		return err
	}
	fmt.Printf("From acknowledgement to searchable on a backup, beside a feed of %.0f documents a second: median %.0f ms, 99th percentile %.0f ms, of %d.\n",
		fed, millis(percentile(delays, 0.5)), millis(percentile(delays, 0.99)), len(delays))
	return rest(ctx, "The rows of that 1 x 3, at most", cluster.Rows()...)
}

// visibility puts documents without waiting for them, and times how long after its acknowledgement a backup finds each.
func visibility(ctx context.Context, master, backup *client.Client) ([]time.Duration, error) {
	const markers, pause, poll = 400, 50 * time.Millisecond, 20 * time.Millisecond
	delays := make([]time.Duration, markers)
	jobs, ctx := errgroup.WithContext(ctx)
	for n := 0; n < markers && sleep(ctx, pause) == nil; n++ {
		jobs.Go(func() error {
			_, err := master.Feed(ctx, collection, fmt.Appendf(nil, `{"id":"marker%d"}`, n), client.FeedOptions{})
			for acknowledged := time.Now(); err == nil; {
				var reply client.SearchReply
				if reply, err = backup.Search(ctx, collection, fmt.Sprint("id:marker", n), client.SearchOptions{NoDocuments: true}); len(reply.Hits) > 0 {
					delays[n] = time.Since(acknowledged)
					break
				} else if err == nil {
					err = sleep(ctx, poll)
				}
			}
			return err
		})
	}
	return delays, jobs.Wait()
}
