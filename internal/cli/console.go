package cli

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"html"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

func newConsoleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "console",
		Short: "Open the console in a browser",
		Long: `Serve a cluster's console on 127.0.0.1, and open it in a browser, until interrupted.

Only the address that is printed lets a browser in, and it can only search and
read the status. The cluster's own token never reaches the browser.`,
		Example: `  colonnade console --cluster demo
  colonnade console --cluster demo --port 8080 --open=false`,
		Args: cobra.NoArgs,
	}
	port := cmd.Flags().Uint16("port", 0, "the local port (default: any that is free)")
	open := cmd.Flags().Bool("open", true, "start a browser")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx := cmd.Context()
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		// A token that is limited to collections can still search, and a cluster in trouble is worth looking at.
		_, err = ask(ctx, conn, cl.Status)
		if status := statusOf(err); err != nil && status != http.StatusForbidden && status != http.StatusServiceUnavailable {
			return err
		}
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(int(*port))))
		if err != nil {
			return &exitError{code: exitFailed, err: err, hint: "Choose another --port, or leave it out for any that is free."}
		}
		key := rand.Text()
		server := &http.Server{Handler: newConsoleProxy(conn, cl, key), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute}
		context.AfterFunc(ctx, func() { _ = server.Close() })
		address := fmt.Sprintf("http://%s/#token=%s", listener.Addr(), key)
		fmt.Fprintf(cmd.OutOrStdout(), "The console is at %s\nKeep the address to yourself. Ctrl-C ends it.\n", address)
		if *open {
			remove, err := openBrowser(address)
			defer remove()
			if err != nil {
				fmt.Fprintf(cmd.ErrOrStderr(), "warning: no browser was started (%s); open the address yourself\n", printable(err.Error()))
			}
		}
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	}
	return cmd
}

// openBrowser hands the address over in a private file, since every user of the machine can read a process's arguments.
func openBrowser(address string) (remove func(), err error) {
	dir, err := os.MkdirTemp("", "colonnade-console-")
	if err != nil {
		return func() {}, err
	}
	remove = func() { _ = os.RemoveAll(dir) } // What stays behind holds a key that no longer opens anything.
	file := filepath.Join(dir, "console.html")
	if err := os.WriteFile(file, fmt.Appendf(nil, `<!doctype html><meta http-equiv="refresh" content="0;url=%s">`, html.EscapeString(address)), 0o600); err != nil {
		return remove, err
	}
	opener := exec.Command("xdg-open", file)
	if runtime.GOOS == "darwin" {
		opener = exec.Command("open", file)
	}
	opener.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // Ctrl-C must not end the browser too.
	if err := opener.Start(); err != nil {
		return remove, err
	}
	go func() { _ = opener.Wait() }() // It may last as long as the browser.
	return remove, nil
}
