package cli

import (
	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/internal/extract/child"
)

func newFilterCommand() *cobra.Command {
	return &cobra.Command{
		Use:     child.Argument,
		Short:   "Turn files into text for the indexer that started this process",
		Example: "  colonnade filter",
		Hidden:  true,
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return child.Serve() },
	}
}
