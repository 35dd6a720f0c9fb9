package cli

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/indexer"
)

func newServeCommand() *cobra.Command {
	cfg := indexer.Config{Standalone: true}
	var choice locationFlags
	cmd := &cobra.Command{
		Use:   "serve --data DIR [PATH...]",
		Short: "Run one standalone indexer, with no Kubernetes",
		Long: `Run one standalone indexer, with no Kubernetes, until it is interrupted.

The files under each PATH go into the collection "files", with their absolute path
as id, and are kept up to date. The PATHs replace those of an earlier start.

Without --tokens-dir it listens on loopback only, and every user of this machine
can read and change every document.`,
		Example: `  colonnade serve --data ./data
  colonnade serve --data ./data ~/Documents --exclude .git --exclude '*.tmp'
  colonnade serve --data ./data --listen 127.0.0.1:8080`,
		RunE: func(cmd *cobra.Command, paths []string) (err error) {
			if cfg.Locations, err = choice.locations(cmd, paths); err != nil {
				return err
			}
			cfg.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			running, err := startIndexer(cmd, cfg)
			if errors.Is(err, syscall.EADDRINUSE) {
				return &exitError{code: exitFailed, err: err, hint: "Stop what listens there, or choose another address with --listen."}
			} else if err != nil {
				return err
			}
			greet(cmd, cfg, running.Addr())
			return running.Wait()
		},
	}
	addIndexerFlags(cmd, &cfg, localAddress)
	choice.add(cmd)
	return cmd
}

func greet(cmd *cobra.Command, cfg indexer.Config, addr string) {
	if host, port, err := net.SplitHostPort(addr); err == nil {
		ip := net.ParseIP(host)
		if !ip.IsLoopback() && cfg.TLSDir == "" {
			fmt.Fprintf(cmd.ErrOrStderr(), "warning: without --tls-dir, tokens and documents travel to %s in the clear\n", addr)
		}
		if ip.IsUnspecified() {
			addr = net.JoinHostPort("127.0.0.1", port)
		}
	}
	url, flag := "http://"+addr, ""
	if cfg.TLSDir != "" {
		url = "https://" + addr
		flag = " --ca-file FILE --tls-server-name " + printable(cfg.TLSName)
	}
	if url != localURL {
		flag = " --url " + url + flag
	}
	if cfg.TokensDir != "" {
		flag += " --token-file FILE"
	}
	if len(cfg.Locations) > 0 {
		fmt.Fprintf(cmd.OutOrStdout(), `Serving %s at %s

Files are being indexed. That address opens the console. Or try, in another terminal:
  %[3]s search%[4]s files WORD
  %[3]s files%[4]s

`, printable(cfg.DataDir), url, cmd.Root().DisplayName(), flag)
		return
	}
	fmt.Fprintf(cmd.OutOrStdout(), `Serving %s at %s

That address opens the console. Or try, in another terminal:
  echo '{"id": "1", "text": "Hello, world"}' | %[3]s feed%[4]s notes -
  %[3]s search%[4]s notes hello
  %[3]s status%[4]s

`, printable(cfg.DataDir), url, cmd.Root().DisplayName(), flag)
}
