package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/indexer"
)

// shownIDs is how many ids of one list the text shows.
const shownIDs = 20

func newRepairCommand() *cobra.Command {
	var config indexer.RepairConfig
	cmd := &cobra.Command{
		Use:   "repair --data DIR",
		Short: "Mend a damaged data directory that is the only copy",
		Long: `Mend the data directory of a standalone indexer, or of the only row of a column. Stop the indexer first.

All that is sound is kept, and what is lost is listed. A document whose last change is lost is taken out, so that
no older version passes for it. The files that are replaced stay in a directory repair-TIME, with the report.
If the repair is interrupted, run it again. The exit code is 3 if anything is, or may be, lost.`,
		Example: `  colonnade repair --data ./data --dry-run
  colonnade repair --data ./data`,
		Args: cobra.NoArgs,
	}
	cmd.Flags().StringVar(&config.DataDir, "data", "", "the `DIR` that holds all that the indexer keeps")
	cmd.Flags().BoolVar(&config.DryRun, "dry-run", false, "report what a repair would find, and leave the data as it is")
	require(cmd, "data")
	output := addOutputFlag(cmd, "text", "json")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if config.DataDir == "" {
			return usageError(cmd, "--data must not be empty")
		}
		report, err := indexer.Repair(cmd.Context(), config)
		if err != nil {
			return err
		}
		if err := output.print(cmd, report, describeRepair(report, config.DryRun)); err != nil || report.Lossless() {
			return err
		}
		return &exitError{code: exitPartial, err: errors.New("some data is lost, or may be")}
	}
	return cmd
}

func describeRepair(report indexer.RepairReport, dryRun bool) string {
	var text strings.Builder
	line := func(format string, arguments ...any) {
		text.WriteString(printable(fmt.Sprintf(format, arguments...)) + "\n")
	}
	for _, damage := range report.Damage {
		line("Found: %s", damage)
	}
	for _, c := range report.Collections {
		line("%s: %s", c.Name, count(c.Documents, "document"))
		if len(c.Lost) > 0 {
			line("  Lost, and taken out (%d): %s", len(c.Lost), someIDs(c.Lost))
		}
		if c.LostUnnamed > 0 {
			line("  Lost with their ids: %d", c.LostUnnamed)
		}
		if len(c.Uncertain) > 0 {
			line("  May be wrong or outdated (%d): %s", len(c.Uncertain), someIDs(c.Uncertain))
		}
		if c.Incomplete {
			line("  More may be lost than is known. Any document may be outdated, or have been deleted.")
		}
	}
	for _, note := range report.Notes {
		line("%s", note)
	}
	switch {
	case len(report.Damage) == 0:
		line("The data is sound. Nothing was changed.")
	case dryRun && report.Lossless():
		line("A repair would lose nothing. Nothing was changed.")
	case dryRun:
		line("This is what a repair would leave. Nothing was changed.")
	case report.Lossless():
		line("Repaired, and nothing is lost. The replaced files are in %s, which you can delete.", report.Kept)
	default:
		line("Repaired. The whole report, older versions of lost documents and the replaced files are in %s.", report.Kept)
	}
	return text.String()
}

func someIDs(ids []string) string {
	shown := fmt.Sprintf("%q", ids[:min(len(ids), shownIDs)])
	shown = shown[1 : len(shown)-1]
	if len(ids) > shownIDs {
		return shown + " and more, which -o json lists"
	}
	return shown
}
