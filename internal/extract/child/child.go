// Package child owns the work of a filter process: it tells a file's format and
// gives the file to that format's filter.
package child

import (
	"fmt"
	"os"

	"github.com/colonnade-search/colonnade/internal/filter"
)

// Argument is the one argument of a filter process.
const Argument = "filter"

// Serve answers the filter.Pool that started this process, until that has gone.
func Serve() error { return filter.Serve(new(filters).handle) }

// ServeIfAsked lets a test binary be its own filter process. TestMain calls it
// first, and the pool's command is {os.Args[0], Argument}. In that process it never returns.
func ServeIfAsked() {
	if len(os.Args) != 2 || os.Args[1] != Argument {
		return
	}
	if err := Serve(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}
