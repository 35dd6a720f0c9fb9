package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

const (
	collection = "bench"
	// rounds is as in LucenePeer.
	rounds       = 20
	startTimeout = 2 * time.Minute
)

func (b *bench) standalone(ctx context.Context) (r result, err error) {
	starting, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	server, err := localcluster.Serve(starting, b.binary, b.dir)
	if err != nil {
		return r, err
	}
	defer server.Close()

	peakSoFar := watchMemory(server.PID())
	start := time.Now()
	if r.indexed, err = b.feed(ctx, server.URL); err == nil {
		err = server.Client.Merge(ctx, collection, client.MergeOptions{Wait: true})
	}
	r.merged = time.Since(start)
	var memoryErr error
	r.peakAnonymous, memoryErr = peakSoFar()
	if err := errors.Join(err, memoryErr); err != nil {
		return r, err
	}
	if r.diskBytes, err = diskBytes(server.DataDir); err != nil {
		return r, err
	}
	r.answers, err = b.search(ctx, server.Client, rounds)
	return r, err
}

func (b *bench) start(ctx context.Context, columns, rows int) (*localcluster.Cluster, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	dir, err := os.MkdirTemp(b.dir, "cluster")
	if err != nil {
		return nil, err
	}
	return localcluster.Start(ctx, localcluster.Config{Binary: b.binary, Dir: dir, Columns: columns, Rows: rows})
}

// cluster checks every row as soon as the feed has returned, with no merge asked for.
func (b *bench) cluster(ctx context.Context, counts, tops []answer) (time.Duration, error) {
	cluster, err := b.start(ctx, 2, 2)
	if err != nil {
		return 0, err
	}
	defer cluster.Close()
	fed, err := b.feed(ctx, cluster.Row(0, 0).URL)
	if err != nil {
		return 0, err
	}
	for _, row := range cluster.Rows() {
		answers, err := b.search(ctx, row.Client, 1)
		if err != nil {
			return 0, fmt.Errorf("%s: %w", row.Name, err)
		}
		if err := compare(b.queries, row.Name, answers, counts, tops); err != nil {
			return 0, err
		}
	}
	return fed, nil
}

// feed times the user's own command, which returns when every document can be found.
func (b *bench) feed(ctx context.Context, url string) (time.Duration, error) {
	start := time.Now()
	if output, err := exec.CommandContext(ctx, b.binary, "feed", "--url", url, collection, b.corpus).CombinedOutput(); err != nil {
		return 0, fmt.Errorf("colonnade feed: %w\n%.2000s", err, output)
	}
	return time.Since(start), nil
}

func (b *bench) search(ctx context.Context, c *client.Client, rounds int) ([]answer, error) {
	answers := make([]answer, len(b.queries))
	for i := range answers {
		answers[i].topMicros, answers[i].countMicros = math.Inf(1), math.Inf(1)
	}
	for round := range rounds {
		for i, query := range b.queries {
			top, topErr := c.Search(ctx, collection, query, client.SearchOptions{Limit: 10, NoCount: true, NoDocuments: true})
			count, countErr := c.Search(ctx, collection, query, client.SearchOptions{Limit: -1})
			if err := errors.Join(topErr, countErr); err != nil {
				return nil, fmt.Errorf("the query %s: %w", query, err)
			}
			if count.Total == nil {
				return nil, fmt.Errorf("the query %s got no count", query)
			}
			a := &answers[i]
			// tookMicros drops the fraction, which is a half on average.
			a.topMicros = min(a.topMicros, float64(top.TookMicros)+0.5)
			a.countMicros = min(a.countMicros, float64(count.TookMicros)+0.5)
			if round == 0 {
				a.count = *count.Total
				for _, hit := range top.Hits {
					a.top = append(a.top, hit.ID)
				}
			} else if a.count != *count.Total {
				return nil, fmt.Errorf("the query %s counted %d and later %d", query, a.count, *count.Total)
			}
		}
	}
	return answers, nil
}
