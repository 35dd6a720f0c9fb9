package cli

import (
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
)

func newGatewayCommand() *cobra.Command {
	var (
		cfg              gateway.Config
		shares, catalogs []string
	)
	cmd := &cobra.Command{
		Use:   "gateway --socket-dir DIR --share NAME=PATH",
		Short: "Answer the searches of Windows clients behind Samba",
		Long: `Answer the searches of Windows clients behind Samba (MS-WSP and MS-MCIS), until it is interrupted.

A caller finds only the files that their Unix identity may read. Samba's own rules for
a share, such as "valid users", do not apply.`,
		Example: `  colonnade serve --data /var/lib/colonnade /srv/docs &
  colonnade gateway --socket-dir /run/samba/ncalrpc/np --share docs=/srv/docs`,
		Args: cobra.NoArgs,
	}
	conn := addConnectionFlags(cmd, time.Minute)
	flags := cmd.Flags()
	flags.StringVar(&cfg.SocketDir, "socket-dir", "", "the `DIR` for the sockets: np in Samba's \"ncalrpc dir\"")
	flags.StringArrayVar(&shares, "share", nil, "a share, as `NAME=PATH`, with the path that the indexers know it by; may be repeated")
	flags.StringVar(&cfg.Collection, "collection", client.FilesCollection, "the `COLLECTION` that answers for the catalog Windows\\SystemIndex")
	flags.StringArrayVar(&catalogs, "catalog", nil, "a further catalog, as `NAME=COLLECTION`; may be repeated")
	flags.BoolVar(&cfg.AllowAnonymous, "allow-anonymous", false, "let guests search, with the rights of Samba's guest account")
	require(cmd, "socket-dir", "share")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if cfg.SocketDir == "" {
			return usageError(cmd, "--socket-dir needs a directory")
		}
		for _, share := range shares {
			name, path, ok := strings.Cut(share, "=")
			if !ok {
				return usageError(cmd, "--share %q is not NAME=PATH", share)
			}
			cfg.Shares = append(cfg.Shares, mapping.Share{Name: name, Path: path})
		}
		if _, err := mapping.CheckShares(cfg.Shares); err != nil {
			return usageError(cmd, "--share: %w", err)
		}
		cfg.Catalogs = map[string]string{}
		for _, catalog := range catalogs {
			name, collection, _ := strings.Cut(catalog, "=")
			if name = strings.ToLower(name); name == "" || collection == "" || cfg.Catalogs[name] != "" {
				return usageError(cmd, "--catalog %q is not NAME=COLLECTION with a name of its own", catalog)
			}
			cfg.Catalogs[name] = collection
		}
		if cfg.Client, err = conn.open(cmd); err != nil {
			return err
		}
		cfg.Timeout, cfg.Logger = conn.timeout, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		g, err := gateway.Listen(cmd.Context(), cfg)
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Listening for Samba in %s\n", printable(cfg.SocketDir))
		g.Serve(cmd.Context())
		return nil
	}
	return cmd
}
