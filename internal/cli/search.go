package cli

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newSearchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "search COLLECTION QUERY",
		Short: "Search a collection",
		Long: `Search a collection, in Lucene's classic syntax:

  a b        either word       "a b"           a phrase
  +a -b      a, and not b      "a b"~5         both, near each other
  ab* a?c    wildcards         title:a         in one field
  word~      misspelt          size:[1 TO 9]   a range
  swim**     any inflection    size:>5         a comparison
  AND OR NOT ( )               @under(/srv)    files below a directory

COLLECTION may be several, between commas, and * in a name stands for any characters.`,
		Example: `  colonnade search books '+whale +"captain ahab"' --highlight
  colonnade search books 'year:[1850 TO 1860]' --sort -year,title --limit 3
  colonnade search books whale --facet author --facet year=1800,1900
  colonnade search 'books,papers-*' 'whale ship sea' --minimum-should-match 2 --filter 'year:<1900'
  colonnade search books whale --cluster demo -o json`,
	}
	request := client.SearchRequest{Limit: new(0)}
	about, shape := addSelection(cmd), addShape(cmd)
	addSort(cmd, &request.Sort)
	cmd.Flags().IntVar(request.Limit, "limit", 10, "the most hits to show; 0 only counts")
	cmd.Flags().IntVar(&request.Offset, "offset", 0, "pass over so many of the best hits")
	cmd.Flags().StringVar(&request.SearchAfter, "search-after", "", "show the page after the one whose JSON gave this `TOKEN` as next")
	facets := cmd.Flags().StringArray("facet", nil, "count the matches by `FIELD`, or in ranges by FIELD=BOUND,BOUND")
	cmd.Flags().BoolVar(&request.Partial, "partial", false, "answer without the columns that are out, and name them")
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *request.Limit < 0 {
			return usageError(cmd, "--limit must not be negative")
		}
		// A loop that passes on the last page's empty token would start over.
		if cmd.Flags().Changed("search-after") && request.SearchAfter == "" {
			return usageError(cmd, "--search-after must not be empty; a reply with no next is the last page")
		}
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		request.Selection, request.Shape, request.Facets = about.Selection, shape(), groupings(*facets)
		reply, err := ask(cmd.Context(), conn, func(ctx context.Context) (client.SearchReply, error) {
			request.TimeoutMillis = timeLeft(ctx)
			return cl.Query(ctx, args[0], request)
		})
		if err != nil {
			return about.explain(err)
		}
		warnIfStale(cmd.ErrOrStderr(), reply.Stale)
		for _, column := range reply.MissingColumns {
			fmt.Fprintf(cmd.ErrOrStderr(), "warning: column %d is out, so its documents are missing\n", column)
		}
		if output.value == "json" {
			return printJSON(cmd.OutOrStdout(), reply)
		}
		return printHits(cmd.OutOrStdout(), reply)
	}
	return cmd
}

// timeLeft gives a search as long as the command waits, in milliseconds, as far as an indexer allows.
func timeLeft(ctx context.Context) int64 {
	left := client.MaxSearchTime
	if deadline, ok := ctx.Deadline(); ok {
		left = min(left, time.Until(deadline))
	}
	return max(1, left.Milliseconds())
}

func warnIfStale(w io.Writer, stale bool) {
	if stale {
		fmt.Fprintln(w, "warning: a column has no master, so recent writes may be missing")
	}
}
