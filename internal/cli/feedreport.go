package cli

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

// retryNoticeEvery keeps a long outage from filling the screen.
const retryNoticeEvery = 5 * time.Second

// feedReport tells the user how a feed goes. It is safe for concurrent use.
type feedReport struct {
	mu      sync.Mutex
	stderr  io.Writer
	started time.Time
	// bar counts the bytes read, which run a few batches ahead of the cluster. It is nil off a terminal.
	bar                        *progressbar.ProgressBar
	lastRetry                  time.Time
	accepted, failed, badFiles int
}

func newFeedReport(stderr io.Writer, size int64) *feedReport {
	r := &feedReport{stderr: stderr, started: time.Now()}
	if _, ok := terminalWidth(stderr); ok {
		// One byte more keeps the bar on the screen until the documents can be found.
		if size > 0 {
			size++
		}
		r.bar = progressbar.NewOptions64(size,
			progressbar.OptionSetWriter(stderr), progressbar.OptionSetDescription("feeding"),
			progressbar.OptionShowBytes(true), progressbar.OptionSetWidth(20),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0))
	}
	return r
}

// Write counts bytes that were read.
func (r *feedReport) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.bar != nil {
		_ = r.bar.Add(len(p)) // A file that has grown only overfills the bar.
	}
	return len(p), nil
}

func (r *feedReport) batch(accepted int, failed []client.FeedFailure) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.accepted += accepted
	r.failed += len(failed)
	for _, f := range failed {
		r.say("%s:%d: %s", f.Origin.File, f.Origin.Line, f.Reason)
	}
	if r.bar != nil {
		r.bar.Describe(count(r.accepted, "document"))
	}
}

func (r *feedReport) badFile(origin client.Origin, cause error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.badFiles++
	r.say("%s:%d: %v", origin.File, origin.Line, cause)
}

// warning has no origin if it is about the whole feed.
func (r *feedReport) warning(origin client.Origin, text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if origin.File == "" {
		r.say("warning: %s", text)
	} else {
		r.say("%s:%d: warning: %s", fileLabel(origin.File), origin.Line, text)
	}
}

func (r *feedReport) retry(cause error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.lastRetry) >= retryNoticeEvery {
		r.lastRetry = time.Now()
		r.say("retrying: %v", cause)
	}
}

// say prints one line above the bar. The caller holds mu.
func (r *feedReport) say(format string, args ...any) {
	if r.bar != nil {
		_ = r.bar.Clear()
	}
	fmt.Fprintln(r.stderr, printable(fmt.Sprintf(format, args...)))
}

func (r *feedReport) removeBar() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.bar != nil {
		_ = r.bar.Clear()
		r.bar = nil
	}
}

// end prints the totals, unless the feed broke off, and returns the outcome of the command given that of the feeder.
func (r *feedReport) end(cmd *cobra.Command, output *outputFlag, collection string, feedErr error) error {
	r.removeBar()
	r.mu.Lock()
	defer r.mu.Unlock()
	notVisible := errors.Is(feedErr, client.ErrNotVisible)
	if feedErr != nil && !notVisible {
		if r.accepted > 0 {
			r.say("The feed stopped with %s acknowledged. Feeding the same files again is safe.", count(r.accepted, "document"))
		}
		return feedErr
	}
	text := fmt.Sprintf("Fed %s to %s in %.1f s.\n", count(r.accepted, "document"), printable(collection), time.Since(r.started).Seconds())
	if err := output.print(cmd, feedTotals{collection, r.accepted, r.failed, r.badFiles}, text); err != nil {
		return err
	}
	var faults []string
	if r.failed > 0 {
		faults = append(faults, count(r.failed, "document")+" failed")
	}
	if r.badFiles > 0 {
		faults = append(faults, count(r.badFiles, "file")+" could not be read to the end")
	}
	if len(faults) > 0 {
		if notVisible {
			r.say("warning: %v", feedErr)
		}
		return &exitError{code: exitPartial, err: errors.New(strings.Join(faults, ", and "))}
	}
	if notVisible {
		return &exitError{code: exitNotVisible, err: feedErr, hint: "They are safe, and need not be fed again. They will be found once indexing goes on."}
	}
	return nil
}

// feedTotals is what feed prints with -o json.
type feedTotals struct {
	Collection string `json:"collection"`
	Accepted   int    `json:"accepted"`
	Failed     int    `json:"failed"`
	BadFiles   int    `json:"badFiles"`
}
