package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/test/localcluster"
)

const (
	loadTime = 10 * time.Second
	// Each connection sends its next search when it has an answer.
	connections, tooManyConnections = 8, 1000
)

// plain does not retry, as the Go client would.
var plain = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: tooManyConnections}}

func searchURL(m *localcluster.Member, query string) string {
	return m.URL + "/v1/collections/" + collection + "/search?q=" + url.QueryEscape(query)
}

func get(ctx context.Context, address string) (status int, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return 0, err
	}
	response, err := plain.Do(request)
	if err != nil {
		return 0, err
	}
	_, err = io.Copy(io.Discard, response.Body)
	return response.StatusCode, errors.Join(err, response.Body.Close())
}

// load is what came of a time of searching.
type load struct {
	answered []time.Duration
	refused  int
	took     time.Duration
}

func (l load) String() string {
	return fmt.Sprintf("%.0f searches a second, 99th percentile %.1f ms", float64(len(l.answered))/l.took.Seconds(), millis(percentile(l.answered, 0.99)))
}

// hammer searches for the top ten, with their documents and the count. After a 429 a connection waits as long as that asks.
func (b *bench) hammer(ctx context.Context, connections int, rows ...*localcluster.Member) (l load, err error) {
	var (
		mu   sync.Mutex
		jobs sync.WaitGroup
	)
	started := time.Now()
	for c := range connections {
		jobs.Go(func() {
			for n := c * 61; time.Since(started) < loadTime; n++ {
				asked := time.Now()
				status, failure := get(ctx, searchURL(rows[c%len(rows)], b.queries[n%len(b.queries)]))
				mu.Lock()
				switch {
				case failure == nil && status == http.StatusOK:
					l.answered = append(l.answered, time.Since(asked))
				case status == http.StatusTooManyRequests:
					l.refused++
				default:
					err = errors.Join(fmt.Errorf("a search under load ended with the status %d", status), failure)
				}
				stop := err != nil
				if mu.Unlock(); stop {
					return
				} else if status == http.StatusTooManyRequests {
					time.Sleep(min(time.Second, loadTime-time.Since(started)))
				}
			}
		})
	}
	jobs.Wait()
	l.took = time.Since(started)
	return l, err
}

// whileFeeding runs work beside one feed of the corpus after another, and returns the documents a second of those.
func (b *bench) whileFeeding(ctx context.Context, via *localcluster.Member, work func() error) (float64, error) {
	done, started, fed := make(chan error, 1), time.Now(), 0
	go func() { done <- work() }()
	for len(done) == 0 {
		if _, err := b.feed(ctx, via.URL); err != nil {
			return 0, errors.Join(err, <-done)
		}
		fed += b.documents
	}
	return float64(fed) / time.Since(started).Seconds(), <-done
}

func (b *bench) underLoad(ctx context.Context, who string, rows ...*localcluster.Member) error {
	idle, err := b.hammer(ctx, connections, rows...)
	if err != nil {
		return err
	}
	var busy load
	_, err = b.whileFeeding(ctx, rows[0], func() (err error) {
		busy, err = b.hammer(ctx, connections, rows...)
		return err
	})
	fmt.Printf("%s, over %d connections: %v. During a feed: %v.\n", who, connections, idle, busy)
	return err
}

// overload searches over far more connections than the server can keep up with, twice in a row.
func (b *bench) overload(ctx context.Context, server *localcluster.Member) error {
	defer plain.CloseIdleConnections()
	for _, when := range []string{"at first", "later"} {
		peakSoFar := watchMemory(server.PID())
		l, err := b.hammer(ctx, tooManyConnections, server)
		peak, memoryErr := peakSoFar()
		if err := errors.Join(err, memoryErr); err != nil {
			return err
		}
		fmt.Printf("Over %d connections, %s: %v; %d got 429; peak %.0f MB.\n", tooManyConnections, when, l, l.refused, float64(peak)/1e6)
	}
	return nil
}
