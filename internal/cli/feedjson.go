package cli

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"
)

// feedTotals is what feed prints with -o json.
type feedTotals struct {
	Collection string `json:"collection"`
	Accepted   int    `json:"accepted"`
	Failed     int    `json:"failed"`
	BadFiles   int    `json:"badFiles"`
}

// endFeed ends the report in the format of --output. A feed that broke off has no totals in either.
func endFeed(cmd *cobra.Command, report *feedReport, collection string, feedErr error) error {
	if cmd.Flag("output").Value.String() != "json" {
		return report.end(cmd.OutOrStdout(), collection, feedErr)
	}
	var text strings.Builder
	outcome := report.end(&text, collection, feedErr)
	if text.Len() == 0 {
		return outcome
	}
	report.mu.Lock()
	defer report.mu.Unlock()
	return cmp.Or(printJSON(cmd.OutOrStdout(), feedTotals{collection, report.accepted, report.failed, report.badFiles}), outcome)
}
