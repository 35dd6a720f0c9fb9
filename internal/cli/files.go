package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newFilesCommand() *cobra.Command {
	var request client.ScanRequest
	var scan, wait bool
	cmd := &cobra.Command{
		Use:   "files [COLLECTION] [--scan [--full] [--path DIR]] [--wait]",
		Short: "Show how the indexing of files fares, or ask for a scan",
		Long: `Show a collection's locations, how many of their files are indexed, and the first
that could not be read. The default collection is "files", which serve fills.`,
		Example: `  colonnade files
  colonnade files --wait
  colonnade files reports --scan --full --path /files/share/2024 --cluster demo`,
		Args: cobra.MaximumNArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.Flags().BoolVar(&scan, "scan", false, "look for changes now")
	cmd.Flags().BoolVar(&request.Full, "full", false, "have the scan read every file again, and take an empty location as empty")
	cmd.Flags().StringVar(&request.Path, "path", "", "scan only this `DIR`, by its absolute path on the indexers")
	cmd.Flags().BoolVar(&wait, "wait", false, "return when all files can be found; fail if a location cannot be scanned")
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, ctx := append(args, client.FilesCollection)[0], cmd.Context()
		for _, flag := range []string{"full", "path"} {
			if cmd.Flags().Changed(flag) && !scan {
				return usageError(cmd, "--%s needs --scan", flag)
			}
		}
		cl, err := conn.open(cmd)
		if err == nil && scan {
			err = tell(ctx, conn, func(ctx context.Context) error { return cl.Scan(ctx, name, request) })
		}
		if err != nil {
			return err
		}
		status, err := askFiles(ctx, conn, cl, name, wait)
		if err != nil {
			return err
		}
		err = output.print(cmd, status, formatFiles(name, status))
		if i := slices.IndexFunc(status.Locations, unavailable); wait && i >= 0 {
			return fmt.Errorf("%q cannot be scanned: %s", status.Locations[i].Path, status.Locations[i].Problem)
		}
		if status.NotVisible != "" {
			return &exitError{code: exitNotVisible, err: fmt.Errorf("%w: %s", client.ErrNotVisible, status.NotVisible)}
		}
		return err
	}
	return cmd
}

func unavailable(location client.LocationStatus) bool { return location.Problem != "" }

func askFiles(ctx context.Context, conn *connection, cl *client.Client, name string, wait bool) (client.FilesStatus, error) {
	files := cl.Files
	if wait {
		files = cl.VisibleFiles
	}
	for began := time.Now(); ; {
		starting := false
		status, err := ask(ctx, conn, func(ctx context.Context) (client.FilesStatus, error) {
			status, err := files(ctx, name)
			starting = errors.Is(err, syscall.ECONNREFUSED) && time.Since(began) < startGrace
			return status, err
		})
		if !wait || !starting && (err != nil || !status.Scanning && status.Waiting == 0) {
			return status, err
		}
		select {
		case <-time.After(200 * time.Millisecond):
		case <-ctx.Done():
			return status, context.Cause(ctx)
		}
	}
}

func formatFiles(name string, status client.FilesStatus) string {
	out := fmt.Sprintf("Collection %s: %s, %s with a problem, %s waiting", printable(name), count(status.Files, "file"), number(status.BadFiles), number(status.Waiting))
	if status.Scanning {
		out += ", scanning"
	}
	if len(status.Locations) == 0 {
		return out + "\nIt has no locations.\n"
	}
	locations := [][]string{{"LOCATION", "STATE"}}
	for _, location := range status.Locations {
		state := "watched"
		if unavailable(location) {
			state = "not scanned: " + location.Problem
		} else if location.Polled != "" {
			state = "polled: " + location.Polled
		}
		locations = append(locations, []string{location.Path, state})
	}
	out += "\n\n" + formatTable(locations)
	if len(status.Problems) > 0 {
		problems := [][]string{{"PATH", "PROBLEM"}}
		for _, problem := range status.Problems {
			problems = append(problems, []string{problem.Path, problem.Reason})
		}
		out += "\n" + formatTable(problems)
	}
	if len(status.Problems) == client.MaxListedProblems {
		out += fmt.Sprintf("These are the first %d. The query %s:* finds all such files.\n", client.MaxListedProblems, client.FileProblem)
	}
	return out
}
