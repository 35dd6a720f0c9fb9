package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

const (
	dashHint = "a query that starts with - goes after --"
	// takesQuery annotates the commands whose arguments are a collection and a query.
	takesQuery = "takesQuery"
)

// selection is the arguments and flags that say which documents a command is about.
type selection struct {
	client.Selection
	tree, user string
}

func addSelection(cmd *cobra.Command) *selection {
	s := &selection{}
	cmd.Annotations, cmd.ValidArgsFunction = map[string]string{takesQuery: "true"}, cobra.NoFileCompletions
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		// An unset variable in a script must not lift a restriction.
		for name, value := range map[string]string{"tree": s.tree, "readable-by": s.user, "filter": strings.TrimSpace(s.Filter), "minimum-should-match": string(s.MinimumShouldMatch)} {
			if cmd.Flags().Changed(name) && value == "" {
				return fmt.Errorf("--%s must not be empty", name)
			}
		}
		if len(args) == 2 && s.tree != "" && strings.TrimSpace(args[1]) == "" {
			return errors.New("the query is empty; to match by --tree alone, leave it out")
		}
		if len(args) > 2 {
			return errors.New("the query must be one argument; put it in single quotes")
		} else if len(args) == 0 || len(args) == 1 && s.tree == "" {
			return fmt.Errorf("%s needs a collection and a query; %s", cmd.Name(), dashHint)
		}
		return s.parse(args)
	}
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		if strings.Contains(err.Error(), "shorthand") {
			return fmt.Errorf("%w; %s", err, dashHint)
		}
		return err
	})
	cmd.Flags().StringVar(&s.tree, "tree", "", "a query as a `JSON` tree, or @FILE for one in a file; with QUERY, both must match")
	cmd.Flags().StringVar(&s.Filter, "filter", "", "a `QUERY` that must match too, but adds nothing to the score")
	cmd.Flags().StringVar((*string)(&s.MinimumShouldMatch), "minimum-should-match", "", "how many of the query's optional clauses must match, as a `NUMBER` or a share: 2, -1, 75%")
	cmd.Flags().StringVar(&s.Language, "language", "", "the language of inflection, by `NAME` or code (default english)")
	cmd.Flags().StringVar(&s.user, "readable-by", "", "only the files that the user `UID[:GID,...]` may read")
	return s
}

func (s *selection) parse(args []string) (err error) {
	if len(args) == 2 {
		s.Q = args[1]
	}
	if s.user != "" {
		if s.ReadableBy, err = parseUser(s.user); err != nil {
			return err
		}
	}
	if s.tree == "" {
		return nil
	}
	text := []byte(s.tree)
	if path, isFile := strings.CutPrefix(s.tree, "@"); isFile {
		if text, err = readFlagFile(path); err != nil {
			return fmt.Errorf("--tree %s: %w", s.tree, err)
		}
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	switch err = decoder.Decode(&s.Query); {
	case err != nil:
	case s.Query == nil || len(bytes.TrimSpace(text[decoder.InputOffset():])) > 0:
		err = errors.New("it must be one object")
	case !utf8.Valid(text): // The decoder has replaced those bytes, and another word would be looked for.
		err = errors.New("it has another encoding")
	}
	if err != nil {
		return fmt.Errorf(`--tree is not JSON in UTF-8 such as {"op": "match", "value": "whale"}: %w`, err)
	}
	return nil
}

func parseUser(text string) (*client.User, error) {
	uid, gids, _ := strings.Cut(text, ":")
	var ids []uint32
	for _, part := range append([]string{uid}, strings.FieldsFunc(gids, func(r rune) bool { return r == ',' })...) {
		id, err := strconv.ParseUint(part, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("--readable-by takes numbers, as in 1000:1000,27, not %q", text)
		}
		ids = append(ids, uint32(id))
	}
	return &client.User{UID: ids[0], GIDs: ids[1:]}, nil
}

// explain points at the fault in a query.
func (s *selection) explain(err error) error {
	if problem, ok := errors.AsType[*client.Problem](err); ok && problem.Position > 0 && s.Query == nil && s.Filter == "" {
		return &exitError{code: exitUsage, err: err, hint: pointAt(s.Q, problem.Position)}
	}
	return err
}

// addShape adds the flags that say what a hit shows, and returns a function that reads them.
func addShape(cmd *cobra.Command) func() client.Shape {
	fields := cmd.Flags().StringSlice("fields", nil, "show only these `FIELDS`, or with -FIELD all but that")
	highlight := cmd.Flags().Bool("highlight", false, "show the passages in which the query's words stand")
	return func() client.Shape {
		shape := client.Shape{Fields: *fields}
		if *highlight {
			shape.Highlight = &client.Highlight{}
		}
		return shape
	}
}

func addSort(cmd *cobra.Command, sort *[]string) {
	cmd.Flags().StringSliceVar(sort, "sort", nil, "order by `FIELDS`, each as -FIELD for the largest first (default: the best match first)")
}

// groupings reads FIELD, -FIELD for falling order, or FIELD=BOUND,BOUND for ranges.
func groupings(spellings []string) (all []client.Grouping) {
	for _, spelling := range spellings {
		var g client.Grouping
		name, bounds, ranged := strings.Cut(spelling, "=")
		if g.Field, g.Descending = strings.CutPrefix(name, "-"); ranged {
			for bound := range strings.SplitSeq(bounds, ",") {
				g.Ranges = append(g.Ranges, client.Value(bound))
			}
		}
		all = append(all, g)
	}
	return all
}

// shieldQuery keeps a query such as "-a b" from being read as flags, which hold no space.
func shieldQuery(args []string) []string {
	if slices.Contains(args, "--") {
		return args
	}
	for i, arg := range args {
		isValue := i > 0 && strings.HasPrefix(args[i-1], "--") && !strings.Contains(args[i-1], "=")
		if strings.HasPrefix(arg, "-") && !strings.HasPrefix(arg, "--") && strings.Contains(arg, " ") && !isValue {
			return slices.Concat(args[:i], args[i+1:], []string{"--", arg})
		}
	}
	return args
}

// pointAt shows the part of a query around a character, counted from 1, with a caret under it.
func pointAt(query string, position int) string {
	const reach = 36
	runes := []rune(query)
	at := min(position-1, len(runes))
	before := printable(string(runes[max(0, at-reach):at]))
	if at > reach {
		before = "..." + before
	}
	return fmt.Sprintf("  %s%s\n  %s^", before, shorten(printable(string(runes[at:])), reach), strings.Repeat(" ", textWidth(before)))
}
