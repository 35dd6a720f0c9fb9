package backup

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
)

const (
	// lease is how long a job, or its result, outlives the last question about it.
	lease = time.Minute
	// pollWait is how long a question waits for the job's end.
	pollWait = 500 * time.Millisecond
	// retryInterval is the pause before another look at a condition.
	retryInterval = 250 * time.Millisecond
)

// kind is a kind of job, as a noun. A row runs one of each at a time.
type kind string

const (
	taking    kind = "backup"
	uploading kind = "upload"
	deleting  kind = "deletion"
	restoring kind = "restore"
)

// task tells jobs apart. It holds no key, so that new keys do not start a second job.
type task struct {
	kind            kind
	place, name, id string
	dryRun, resume  bool
}

func taskOf(k kind, b client.Backup) task {
	return task{kind: k, place: locate(b.Destination), name: b.Name, id: b.ID}
}

// report is how far a job has come.
type report struct {
	client.BackupProgress
	// Manifest is the result of an upload.
	Manifest string `json:"manifest,omitempty"`
}

type work func(context.Context, *job) error

// job is work in the background. Nothing of it is stored: after a kill, the next question starts it again.
type job struct {
	cancel context.CancelFunc
	done   chan struct{}
	asked  atomic.Pointer[time.Time]

	mu     sync.Mutex
	report report
}

func (j *job) update(change func(*report)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	change(&j.report)
}

func (j *job) advance(percent int) {
	j.update(func(r *report) { r.Percent, r.Waiting = min(percent, 99), "" })
}

// wait says why the job cannot go on, and pauses. Its error ends the job.
func (j *job) wait(ctx context.Context, why string) error {
	j.update(func(r *report) { r.Waiting = why })
	notify.Pause(ctx, retryInterval)
	return ctx.Err()
}

func (j *job) ended() bool {
	select {
	case <-j.done:
		return true
	default:
		return false
	}
}

// jobs holds a row's jobs, from their start until their result has been told.
type jobs struct {
	ctx context.Context
	// mayRun turns false when the jobs must end, because another row has taken over.
	mayRun  func() bool
	running sync.WaitGroup

	mu  sync.Mutex
	all map[task]*job
}

// poll starts the task's job if need be, and reports on it.
func (js *jobs) poll(ctx context.Context, t task, do work) *report {
	j, busy := js.find(t, do)
	if j == nil {
		notify.Pause(ctx, pollWait)
		return &report{BackupProgress: client.BackupProgress{Waiting: busy}}
	}
	select {
	case <-j.done:
	case <-time.After(pollWait):
	case <-ctx.Done():
	}
	var current report
	j.update(func(r *report) { current = *r })
	// A result is kept for the next question if this one's caller has gone.
	if (current.Done || current.Failure != nil) && ctx.Err() == nil {
		<-j.done
		js.forget(t, j)
		j.cancel()
	}
	return &current
}

// find returns the task's job, or why it cannot start.
func (js *jobs) find(t task, do work) (*job, string) {
	js.mu.Lock()
	defer js.mu.Unlock()
	if j := js.all[t]; j != nil {
		j.asked.Store(new(time.Now()))
		return j, ""
	}
	for other, j := range js.all {
		if other.kind == t.kind && !j.ended() {
			return nil, "waiting for the " + string(other.kind) + " of " + other.name + " to end"
		}
	}
	if js.ctx.Err() != nil {
		return nil, "waiting for another row to take over"
	}
	ctx, cancel := context.WithCancel(js.ctx)
	j := &job{cancel: cancel, done: make(chan struct{})}
	j.asked.Store(new(time.Now()))
	js.all[t] = j
	js.running.Go(func() {
		defer close(j.done)
		err := do(ctx, j)
		j.update(func(r *report) {
			if err == nil {
				r.Done, r.Percent, r.Waiting = true, 100, ""
			} else if ctx.Err() == nil {
				r.Failure, r.Waiting = troubleOf(err), ""
			}
		})
	})
	js.running.Go(func() {
		for notify.Pause(ctx, retryInterval) && time.Since(*j.asked.Load()) < lease && js.mayRun() {
			continue
		}
		cancel()
		<-j.done
		js.forget(t, j)
	})
	return j, ""
}

func (js *jobs) forget(t task, j *job) {
	js.mu.Lock()
	defer js.mu.Unlock()
	if js.all[t] == j {
		delete(js.all, t)
	}
}

// stop ends the jobs that match, and waits for them.
func (js *jobs) stop(ctx context.Context, matches func(task) bool) error {
	stopped := map[task]*job{}
	js.mu.Lock()
	for t, j := range js.all {
		if matches(t) {
			j.cancel()
			stopped[t] = j
		}
	}
	js.mu.Unlock()
	for t, j := range stopped {
		select {
		case <-j.done:
			js.forget(t, j)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
