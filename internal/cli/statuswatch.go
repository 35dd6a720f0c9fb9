package cli

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
)

const (
	// leastInterval spares the rows, of which each look asks every one.
	leastInterval = 100 * time.Millisecond
	clearScreen   = "\x1b[H\x1b[2J"
)

// watchStatus shows a first view and all that follow. It outlasts a cluster that stops answering, which is when it is wanted most.
func watchStatus(cmd *cobra.Command, v statusView, look func() (statusView, error), interval time.Duration, asJSON bool) error {
	ctx, out := cmd.Context(), cmd.OutOrStdout()
	var (
		failure error
		shown   string
	)
	for ctx.Err() == nil {
		var err error
		last := shown
		switch {
		case failure != nil:
			if shown = printable(failure.Error()); shown != last {
				fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s, at %s; still trying\n", shown, time.Now().Format(time.TimeOnly))
			}
		case asJSON:
			shown, err = "", printJSONLine(out, v.part)
		default:
			if shown = v.text(); shown != last {
				err = printFrame(out, shown)
			}
		}
		if err != nil {
			return err
		}
		select {
		case <-time.After(interval):
			v, failure = look()
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// printFrame replaces what a terminal shows, and adds to any other output.
func printFrame(w io.Writer, text string) error {
	text = "As of " + time.Now().Format(time.TimeOnly) + "\n" + text + "\n"
	if _, isTerminal := terminalWidth(w); isTerminal {
		text = clearScreen + text
	}
	_, err := io.WriteString(w, text)
	return err
}
