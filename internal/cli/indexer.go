package cli

import (
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer"
	"github.com/colonnade-search/colonnade/internal/extract/child"
	"github.com/colonnade-search/colonnade/internal/heap"
)

// leastMemory catches a size whose unit was forgotten.
const leastMemory = 16 << 20

func newIndexerCommand() *cobra.Command {
	var cfg indexer.Config
	var podName string
	cmd := &cobra.Command{
		Use:   "indexer --data DIR --cluster NAME --column N (--row N | --pod-name NAME | --witness)",
		Short: "Run one row or witness of a cluster",
		Long: `Run one row or witness of a cluster, as the operator's pods do. Logs are JSON.

An indexer with an empty data directory waits until its column is founded or admits it.`,
		Example: `  colonnade indexer --data /data --cluster demo --column 0 --row 1
  colonnade indexer --data /data --cluster demo --column 0 --witness`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("pod-name") {
				ordinal, err := strconv.ParseUint(podName[strings.LastIndex(podName, "-")+1:], 10, 16)
				if err != nil {
					return usageError(cmd, "--pod-name %q does not end in the number of a row, as demo-0-1 does", podName)
				}
				cfg.Row = int(ordinal)
			}
			switch {
			case cfg.Cluster == "":
				return usageError(cmd, "--cluster needs a name")
			case cfg.Column < 0 || cfg.Column >= client.MaxColumns:
				return usageError(cmd, "the column is %d, and must be from 0 to %d", cfg.Column, client.MaxColumns-1)
			case cfg.Row < 0 || cfg.Row >= client.MaxRows:
				return usageError(cmd, "the row is %d, and must be from 0 to %d", cfg.Row, client.MaxRows-1)
			}
			cfg.Logger = slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), nil))
			running, err := startIndexer(cmd, cfg)
			if err != nil {
				return err
			}
			return running.Wait()
		},
	}
	addIndexerFlags(cmd, &cfg, fmt.Sprintf(":%d", client.Port))
	flags := cmd.Flags()
	flags.StringVar(&cfg.PeerListen, "peer-listen", fmt.Sprintf(":%d", client.PeerPort), "the `HOST:PORT` for other indexers")
	flags.StringVar(&cfg.Cluster, "cluster", "", "the `NAME` of the cluster")
	flags.IntVar(&cfg.Column, "column", 0, "the number of the column, from 0")
	flags.IntVar(&cfg.Row, "row", 0, "the number of the row, from 0")
	flags.StringVar(&podName, "pod-name", "", "the `NAME` of a StatefulSet's pod, whose ordinal is the row")
	flags.BoolVar(&cfg.Witness, "witness", false, "run the column's witness")
	require(cmd, "cluster", "column")
	cmd.MarkFlagsOneRequired("row", "pod-name", "witness")
	cmd.MarkFlagsMutuallyExclusive("row", "pod-name", "witness")
	return cmd
}

func addIndexerFlags(cmd *cobra.Command, cfg *indexer.Config, listen string) {
	cmd.Flags().StringVar(&cfg.DataDir, "data", "", "the `DIR` that holds all that the indexer keeps; it is created if need be")
	cmd.Flags().StringVar(&cfg.Listen, "listen", listen, "the `HOST:PORT` of the HTTP API; port 0 picks a free one")
	cmd.Flags().Var((*sizeFlag)(&cfg.MemoryLimit), "memory-limit", "the memory that the process may use, such as 512Mi or 2GiB; near it, indexing pauses and feeds are pushed back (default: no limit)")
	cmd.Flags().StringVar(&cfg.TokensDir, "tokens-dir", "", "require a token: `DIR` has a file for each, named read, write or admin, perhaps with a dot and more; it is read again when it changes")
	cmd.Flags().StringVar(&cfg.TLSDir, "tls-dir", "", "speak TLS: `DIR` holds tls.crt, tls.key and ca.crt; it is read again when it changes")
	cmd.Flags().StringVar(&cfg.TLSName, "tls-name", "", "the DNS `NAME` in the certificate; a client certificate from the CA with that name makes a peer and an admin")
	cmd.Flags().StringVar(&cfg.BackupDir, "backup-dir", "", "the one `DIR` in which backups may be kept; all rows must see the same files there")
	cmd.Flags().StringArrayVar(&cfg.FileRoots, "file-root", nil, "a `DIR` within which collections may have locations; all rows must see the same files there; may be repeated")
	cmd.MarkFlagsRequiredTogether("tls-dir", "tls-name")
	require(cmd, "data")
}

func require(cmd *cobra.Command, flags ...string) {
	for _, name := range flags {
		_ = cmd.MarkFlagRequired(name) // It fails only for a flag that does not exist.
	}
}

func startIndexer(cmd *cobra.Command, cfg indexer.Config) (*indexer.Indexer, error) {
	// An unset shell variable must come to mean neither this directory nor every interface.
	if cfg.DataDir == "" || cfg.Listen == "" {
		return nil, usageError(cmd, "--data and --listen must not be empty")
	}
	// Nor may it turn a protection off.
	for _, name := range []string{"tokens-dir", "tls-dir", "tls-name"} {
		if flag := cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == "" {
			return nil, usageError(cmd, "--%s must not be empty", name)
		}
	}
	if slices.Contains(cfg.FileRoots, "") {
		return nil, usageError(cmd, "--file-root must not be empty")
	}
	if cfg.MemoryLimit > 0 && cfg.MemoryLimit < leastMemory {
		return nil, usageError(cmd, "--memory-limit is %s, and an indexer needs at least %d MiB", count(cfg.MemoryLimit, "byte"), leastMemory>>20)
	}
	// The collector must work hard before the indexer takes garbage for a lack of memory.
	if cfg.MemoryLimit > 0 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(cfg.MemoryLimit - cfg.MemoryLimit/5)
	}
	if os.Getenv("GOGC") == "" {
		go heap.Keep(cmd.Context())
	}
	if len(cfg.FileRoots)+len(cfg.Locations) > 0 {
		program, err := os.Executable()
		if err != nil {
			return nil, fmt.Errorf("cannot find this program, which also filters files: %w", err)
		}
		cfg.FilterCommand = []string{program, child.Argument}
	}
	return indexer.Start(cmd.Context(), cfg)
}
