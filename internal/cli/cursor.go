package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newCursorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cursor",
		Short: "Move through a query's results, for scripts",
		Long:  "Keep a query's results as they are now, and read them in any order. All replies are JSON.",
		Example: `  id=$(colonnade cursor open books whale --chapter author | jq -r .id)
  colonnade cursor rows books $id
  colonnade cursor close books $id`,
		Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(
		newCursorOpenCommand(), newCursorRowsCommand(),
		cursorCommand("status", "", "Show how many hits there are and how many are in order", "", func(ctx context.Context, c *client.Cursor, _ cursorArgs) (any, error) {
			return c.Status(ctx)
		}),
		cursorCommand("position", "BOOKMARK", "Show the place of a row in its chapter", "7", func(ctx context.Context, c *client.Cursor, args cursorArgs) (any, error) {
			return c.Position(ctx, args.bookmarks[0])
		}),
		cursorCommand("compare", "BOOKMARK BOOKMARK", "Say which of two rows comes first", "7 9", func(ctx context.Context, c *client.Cursor, args cursorArgs) (any, error) {
			return c.Compare(ctx, args.bookmarks[0], args.bookmarks[1])
		}),
		cursorCommand("find", "ID...", "Show where documents stand", "moby-dick", func(ctx context.Context, c *client.Cursor, args cursorArgs) (any, error) {
			places, err := c.Find(ctx, args.words...)
			return client.FindReply{Places: places}, err
		}),
		cursorCommand("value", "BOOKMARK FIELD", "Print one field of a hit, as JSON", "7 text", readValue),
		cursorCommand("restart", "BOOKMARK", "Make the next read of a chapter, or of 0, begin anew", "0", func(ctx context.Context, c *client.Cursor, args cursorArgs) (any, error) {
			return nil, c.Restart(ctx, args.bookmarks[0])
		}),
		cursorCommand("close", "", "Free a cursor", "", func(ctx context.Context, c *client.Cursor, _ cursorArgs) (any, error) { return nil, c.Close(ctx) }),
	)
	return cmd
}

func openCursor(cmd *cobra.Command, conn *connection, cl *client.Client, collection string, about *selection, open client.CursorRequest) (*client.Cursor, error) {
	cursor, err := ask(cmd.Context(), conn, func(ctx context.Context) (*client.Cursor, error) {
		open.Selection, open.TimeoutMillis = about.Selection, timeLeft(ctx)
		return cl.OpenCursor(ctx, collection, open)
	})
	if err != nil {
		return nil, about.explain(err)
	}
	warnIfStale(cmd.ErrOrStderr(), cursor.Stale)
	return cursor, nil
}

func newCursorOpenCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "open COLLECTION QUERY", Short: "Run a query, and keep its results", Example: "  colonnade cursor open books whale --sort -year --chapter author"}
	var open client.CursorRequest
	about := addSelection(cmd)
	addSort(cmd, &open.Sort)
	chapters := cmd.Flags().StringArray("chapter", nil, "group by `FIELD`, by -FIELD for the largest first, or in ranges by FIELD=BOUND,BOUND; repeat it to nest")
	cmd.Flags().IntVar(&open.Limit, "limit", 0, "the most hits to keep (default: all)")
	life := cmd.Flags().Duration("keep-alive", 5*time.Minute, "how long the cursor lives unused")
	addOutputFlag(cmd, "json")
	conn := addConnectionFlags(cmd, time.Minute)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *life < time.Second {
			return usageError(cmd, "--keep-alive must be at least 1s")
		}
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		open.Chapters, open.KeepAliveSeconds = groupings(*chapters), int(life.Seconds())
		cursor, err := openCursor(cmd, conn, cl, args[0], about, open)
		if err != nil {
			return err
		}
		return printJSON(cmd.OutOrStdout(), cursor.CursorStatus)
	}
	return cmd
}

func newCursorRowsCommand() *cobra.Command {
	var (
		read  client.RowsRequest
		shape func() client.Shape
	)
	cmd := cursorCommand("rows", "", "Read rows", "--from 1/2 --limit 5", func(ctx context.Context, c *client.Cursor, _ cursorArgs) (any, error) {
		read.Shape = shape()
		return c.Rows(ctx, read)
	})
	shape = addShape(cmd)
	cmd.Flags().Func("from", "where to start: first, last, a `BOOKMARK`, or a ratio such as 1/2 (default: where the last read ended)", func(from string) error {
		if read.Seek = client.Seek(from); read.Seek == client.SeekFirst || read.Seek == client.SeekLast {
			return nil
		}
		top, bottom, isRatio := strings.Cut(from, "/")
		first, err := parseBookmark(top)
		if read.Seek, read.Bookmark = client.SeekBookmark, first; isRatio && err == nil {
			var second client.Bookmark
			second, err = parseBookmark(bottom)
			read.Seek, read.Bookmark, read.Numerator, read.Denominator = client.SeekRatio, 0, uint32(first), uint32(second)
		}
		return err
	})
	cmd.Flags().Uint32Var((*uint32)(&read.Chapter), "chapter", 0, "read within the group with this `BOOKMARK`")
	cmd.Flags().IntVar(&read.Skip, "skip", 0, "pass over so many rows first")
	cmd.Flags().BoolVar(&read.Backward, "backward", false, "read towards the start")
	cmd.Flags().IntVar(&read.Limit, "limit", 10, "the most rows")
	return cmd
}

func parseBookmark(text string) (client.Bookmark, error) {
	number, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%q is not a whole number", text)
	}
	return client.Bookmark(number), nil
}

// cursorArgs holds the arguments after the cursor.
type cursorArgs struct {
	bookmarks []client.Bookmark
	words     []string
}

// cursorCommand prints what use returns for an open cursor. params names its further arguments.
func cursorCommand(name, params, short, example string, use func(context.Context, *client.Cursor, cursorArgs) (any, error)) *cobra.Command {
	var parsed cursorArgs
	cmd := &cobra.Command{
		Use: strings.TrimSpace(name + " COLLECTION CURSOR " + params), Short: short, ValidArgsFunction: cobra.NoFileCompletions,
		Example: strings.TrimRight("  colonnade cursor "+name+" books $id "+example, " "),
		Args: func(cmd *cobra.Command, args []string) error {
			names := strings.Fields(cmd.Use)[1:]
			if len(args) < len(names) || len(args) > len(names) && !strings.HasSuffix(params, "...") {
				return fmt.Errorf("cursor %s takes %s", name, strings.Join(names, " "))
			}
			for i := 2; i < len(args); i++ {
				if i >= len(names) || names[i] != "BOOKMARK" {
					parsed.words = append(parsed.words, args[i])
				} else if bookmark, err := parseBookmark(args[i]); err != nil {
					return err
				} else {
					parsed.bookmarks = append(parsed.bookmarks, bookmark)
				}
			}
			return nil
		},
	}
	addOutputFlag(cmd, "json")
	conn := addConnectionFlags(cmd, time.Minute)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		reply, err := ask(cmd.Context(), conn, func(ctx context.Context) (any, error) { return use(ctx, cl.Cursor(args[0], args[1]), parsed) })
		if err != nil || reply == nil {
			return err
		}
		return printJSON(cmd.OutOrStdout(), reply)
	}
	return cmd
}

func readValue(ctx context.Context, c *client.Cursor, args cursorArgs) (any, error) {
	for whole := []byte(nil); ; {
		piece, err := c.Value(ctx, args.bookmarks[0], args.words[0], len(whole), 1<<20)
		switch whole = append(whole, piece.Data...); {
		case err != nil:
			return nil, err
		case !piece.Exists:
			return nil, fmt.Errorf("the hit has no field %q", args.words[0])
		case piece.More:
		case piece.JSON:
			return json.RawMessage(whole), nil
		default:
			return string(whole), nil
		}
	}
}
