package cli

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/internal/extract"
)

var fieldTypes = []string{"text", "keyword", "integer", "float", "boolean", "date", "path"}

// inputFlags settle what a file does not show of itself.
type inputFlags struct {
	extract.Options
	encoding, separator string
	types               []string
	choices             []choiceFlag
}

type choiceFlag struct {
	name, usage string
	value       *string
	allowed     []string
}

func (in *inputFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&in.IDField, "id-field", "", "the `FIELD` that holds each document's id (default: \"id\", in any letter case)")
	flags.BoolVar(&in.MakeIDs, "make-ids", false, `make ids from content, even where there is a field "id"`)
	cmd.MarkFlagsMutuallyExclusive("id-field", "make-ids")
	flags.StringVar(&in.encoding, "encoding", "", "the `NAME` of the files' encoding, if it is not UTF-8, UTF-16 or UTF-32")
	flags.StringVar(&in.separator, "separator", "", "the `CHARACTER` between a table's cells, or \"tab\"")
	flags.IntVar(&in.HeaderLine, "header-line", 0, "the `LINE` that names a table's columns, from 1")
	flags.StringSliceVar(&in.Columns, "columns", nil, "the `NAMES` of the columns of a table that has no header, with commas between")
	flags.BoolVar(&in.PadRows, "pad-rows", false, "take a row with too few cells as one that ends in empty cells")
	flags.StringArrayVar(&in.types, "type", nil, "a column's type, as `COLUMN=TYPE`: "+strings.Join(fieldTypes, ", ")+"; may be repeated")
	in.choices = []choiceFlag{
		{"format", "the files' `FORMAT`", &in.Format, []string{"json", "jsonl", "csv", "tsv"}},
		{"decimal", "the `MARK` before a fraction in a table", &in.Decimal, []string{"point", "comma"}},
		{"date-order", "the `ORDER` of a date such as 01/02/2024 in a table", &in.DateOrder, []string{"dmy", "mdy"}},
	}
	for _, c := range in.choices {
		flags.StringVar(c.value, c.name, "", c.usage+": "+strings.Join(c.allowed, ", "))
		_ = cmd.RegisterFlagCompletionFunc(c.name, cobra.FixedCompletions(c.allowed, cobra.ShellCompDirectiveNoFileComp)) // The flag exists.
	}
}

func (in *inputFlags) options(cmd *cobra.Command) (_ extract.Options, err error) {
	for _, c := range in.choices {
		if *c.value = strings.ToLower(*c.value); cmd.Flags().Changed(c.name) && !slices.Contains(c.allowed, *c.value) {
			return in.Options, usageError(cmd, "--%s must be one of %s", c.name, strings.Join(c.allowed, ", "))
		}
	}
	if in.encoding != "" {
		if in.Encoding, err = extract.EncodingNamed(in.encoding); err != nil {
			return in.Options, usageError(cmd, "--encoding: %w", err)
		}
	}
	switch s := in.separator; {
	case strings.EqualFold(s, "tab") || s == `\t`:
		in.Separator = '\t'
	case len(s) == 1 && s[0] < utf8.RuneSelf && !strings.ContainsAny(s, "\" \r\n"):
		in.Separator = s[0]
	case cmd.Flags().Changed("separator"):
		return in.Options, usageError(cmd, `--separator must be "tab" or one ASCII character, and not a quote or a space`)
	}
	if cmd.Flags().Changed("header-line") && in.HeaderLine < 1 {
		return in.Options, usageError(cmd, "--header-line counts from 1; for a table with no header, use --columns")
	}
	if cmd.Flags().Changed("columns") && strings.Join(in.Columns, "") == "" {
		return in.Options, usageError(cmd, "--columns needs names, as in --columns id,title,year")
	}
	in.Types = map[string]string{}
	for _, pair := range in.types {
		at := strings.LastIndexByte(pair, '=')
		kind := strings.ToLower(pair[at+1:])
		if at < 1 || !slices.Contains(fieldTypes, kind) {
			return in.Options, usageError(cmd, "--type must be COLUMN=TYPE, with one of %s", strings.Join(fieldTypes, ", "))
		}
		in.Types[pair[:at]] = kind
	}
	return in.Options, nil
}
