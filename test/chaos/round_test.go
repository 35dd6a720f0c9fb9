package chaos

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

const (
	// patience turns a hang into a violation. It judges no speed.
	patience    = 90 * time.Second
	volumeBytes = 64 << 20
)

// guarantee names what a violation breaks.
type guarantee string

const (
	linearizable guarantee = "reads by id are linearizable"
	versioned    guarantee = "a version names one write of its id, for good"
	durable      guarantee = "no acknowledged write is lost"
	copied       guarantee = "every row ends with its column's documents"
	visible      guarantee = "a visible change is found on any row"
	counted      guarantee = "a search gives what the history allows"
	searchable   guarantee = "no search fails while each column has a row"
	wellFormed   guarantee = "a good request is not called bad"
	live         guarantee = "the cluster goes on, and mends itself"
	harness      guarantee = "the test can do its work"
)

type violation struct {
	broken guarantee
	detail string
}

// round is one cluster, from its start to the verdict on it.
type round struct {
	// ctx ends when a violation makes it pointless to go on.
	ctx     context.Context
	abandon context.CancelFunc
	seed    uint64
	dir     string
	cluster *localcluster.Cluster
	network *localcluster.Network
	history history
	tally   *tally
	// lag is how late this process has lately been woken.
	lag atomic.Int64

	mu         sync.Mutex
	violations []violation
}

func newRound(t *testing.T, binary string, seed uint64, columns, rows int, sum *tally) *round {
	t.Helper()
	root, err := localcluster.Root()
	must(t, err)
	parent := filepath.Join(root, ".cache", "chaos")
	must(t, os.MkdirAll(parent, 0o750))
	dir, err := os.MkdirTemp(parent, fmt.Sprintf("seed-%d-", seed))
	must(t, err)
	r := &round{seed: seed, dir: dir, tally: sum, network: &localcluster.Network{Dir: dir, VolumeBytes: volumeBytes}}
	r.ctx, r.abandon = context.WithCancel(t.Context())
	t.Cleanup(func() {
		if r.network.Close(); t.Failed() {
			t.Logf("the logs, the faults and the history are in %s", dir)
		} else {
			must(t, os.RemoveAll(dir))
		}
	})
	// These make a small load go through every kind of merge.
	settings := client.Settings{MaxWordLists: 4, MaxIndexes: 3, MaxFreshCount: 1000, MasterMergeTime: client.NoNightlyMerge, WitnessLogBytes: volumeBytes / 2}
	if seed%4 == 0 {
		settings.PreferredMaster = new(1)
	}
	ctx, cancel := context.WithTimeout(r.ctx, patience)
	defer cancel()
	r.cluster, err = localcluster.Start(ctx, localcluster.Config{Binary: binary, Dir: dir, Columns: columns, Rows: rows, Settings: settings, Host: r.network.Host})
	must(t, err)
	t.Cleanup(r.cluster.Close)
	return r
}

// random returns one of the round's independent streams of choices.
func (r *round) random(stream int) *rand.Rand { return rand.New(rand.NewPCG(r.seed, uint64(stream))) }

// underLoad runs faults while clients work, and then makes every check.
func (r *round) underLoad(faults func()) {
	load := newWorkload(r)
	if !r.insist(harness, "feeding the first documents", load.prepare) {
		return
	}
	ctx, stop := context.WithCancel(r.ctx)
	var clients sync.WaitGroup
	clients.Go(func() { load.run(ctx) })
	clients.Go(func() { r.measureLag(ctx) })
	faults()
	stop()
	clients.Wait()
	r.audit()
}

func (r *round) measureLag(ctx context.Context) {
	const step = 20 * time.Millisecond
	for last := time.Now(); sleep(ctx, step); last = time.Now() {
		r.lag.Store((7*r.lag.Load() + int64(time.Since(last)-step)) / 8)
	}
}

// paced stretches a pause on a machine that is short of CPU, where more requests would only starve the cluster.
func (r *round) paced(pause time.Duration) time.Duration {
	return time.Duration(int64(pause) * min(30, 1+r.lag.Load()/int64(3*time.Millisecond)))
}

// note writes a line of the round's own log, with a time like those in the members' logs.
func (r *round) note(format string, arguments ...any) {
	line := time.Now().Format("15:04:05.000 ") + fmt.Sprintf(format, arguments...)
	if err := appendLine(filepath.Join(r.dir, "faults.txt"), line); err != nil {
		panic(err)
	}
}

func (r *round) violate(broken guarantee, format string, arguments ...any) {
	detail := fmt.Sprintf(format, arguments...)
	r.note("VIOLATION of %q: %s", broken, detail)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.violations = append(r.violations, violation{broken, detail})
}

// require abandons the round on an error, and reports whether it goes on.
func (r *round) require(broken guarantee, what string, err error) bool {
	if err != nil && r.ctx.Err() == nil {
		r.violate(broken, "%s: %v", what, err)
		r.abandon()
	}
	return r.ctx.Err() == nil
}

// insist repeats an attempt until it succeeds. It abandons the round if that takes too long, or a process has ended by itself.
func (r *round) insist(broken guarantee, what string, attempt func(context.Context) error) bool {
	deadline := time.Now().Add(patience)
	// The last attempt gets time to fail for a reason of its own.
	ctx, cancel := context.WithTimeout(r.ctx, 2*patience)
	defer cancel()
	err, hindrance := attempt(ctx), error(nil)
	for err != nil && time.Now().Before(deadline) && sleep(ctx, r.paced(50*time.Millisecond)) {
		for _, m := range r.cluster.All() {
			if !r.require(live, "a process has ended by itself", m.Crashed()) {
				return false
			}
		}
		hindrance, err = err, attempt(ctx)
	}
	if took := patience - time.Until(deadline); took > patience/9 {
		r.note("%s took %v, and was held up last by: %v", what, took.Round(time.Second), hindrance)
	}
	return r.require(broken, what, err)
}

// sleep reports whether ctx has lasted.
func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(pause):
	}
	return ctx.Err() == nil
}

func (r *round) broke(all ...guarantee) bool {
	return !slices.ContainsFunc(all, func(g guarantee) bool {
		return !slices.ContainsFunc(r.violations, func(v violation) bool { return v.broken == g })
	})
}

// report fails the test if there were violations, and keeps what may explain them.
func (r *round) report(t *testing.T) {
	t.Helper()
	if len(r.violations) == 0 {
		return
	}
	shown := map[guarantee]int{}
	for _, v := range r.violations {
		if shown[v.broken]++; shown[v.broken] <= 3 {
			t.Errorf("seed %d breaks %q: %s", r.seed, v.broken, v.detail)
		}
	}
	t.Logf("violations: %v", shown)
	var lines bytes.Buffer
	for _, op := range r.history.operations {
		must(t, json.NewEncoder(&lines).Encode(op))
	}
	must(t, os.WriteFile(filepath.Join(r.dir, "history.jsonl"), lines.Bytes(), 0o600))
	for _, m := range r.cluster.All() {
		status, err := statusOf(t.Context(), m)
		encoded, _ := json.MarshalIndent(status, "", " ") // It was decoded from JSON.
		must(t, os.WriteFile(filepath.Join(r.dir, m.Name+".status"), fmt.Appendf(encoded, "\nerror: %v\n", err), 0o600))
	}
	// SIGQUIT ends a Go program with the stacks of its goroutines, in its log.
	for _, m := range r.cluster.All() {
		for quit := r.ctx.Err() != nil && m.Signal(syscall.SIGQUIT) == nil && m.Signal(syscall.SIGCONT) == nil; quit && m.Running(); {
			time.Sleep(10 * time.Millisecond)
		}
	}
}

func statusOf(ctx context.Context, m *localcluster.Member) (client.RowStatus, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	return m.Client.Row(ctx)
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

func between(random *rand.Rand, least, most time.Duration) time.Duration {
	return least + time.Duration(random.Int64N(int64(most-least)))
}

// fork returns a stream for another goroutine.
func fork(random *rand.Rand) *rand.Rand { return rand.New(rand.NewPCG(random.Uint64(), 0)) }
