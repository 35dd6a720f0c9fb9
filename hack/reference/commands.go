package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/colonnade-search/colonnade/internal/cli"
)

func writeCommands(p *page) error {
	root := cli.Commands()
	p.say("# Commands\n\nThis is what `--help` says. [The command line](../cli.md) has the exit codes, and how a cluster is reached.")
	var rows [][]string
	for _, cmd := range available(root) {
		rows = append(rows, []string{link(cmd.Name()), prose(cmd.Short)})
	}
	p.table(rows, "Command", "Does")

	// The flags that all the commands which reach a cluster have alike are listed once.
	var shared [][]string
	for _, cmd := range available(root) {
		if own := flagRows(cmd); cmd.Flag("url") != nil && shared == nil {
			shared = own
		} else if cmd.Flag("url") != nil {
			shared = slices.DeleteFunc(shared, func(row []string) bool { return !slices.ContainsFunc(own, sameFlag(row)) })
		}
	}
	p.say("## Connection flags")
	p.table(shared, "Flag", "Default", "Meaning")
	for _, cmd := range available(root) {
		writeCommand(p, cmd, shared)
	}
	return nil
}

func sameFlag(a []string) func([]string) bool {
	return func(b []string) bool { return a[0] == b[0] && a[2] == b[2] }
}

func available(parent *cobra.Command) []*cobra.Command {
	return slices.DeleteFunc(slices.Clone(parent.Commands()), func(cmd *cobra.Command) bool { return !cmd.IsAvailableCommand() })
}

func writeCommand(p *page, cmd *cobra.Command, shared [][]string) {
	p.say("## %s", cmd.Name())
	p.say("%s", code("colonnade "+cmd.Use))
	if cmd.Long == "" {
		p.say("%s.", prose(cmd.Short))
	}
	for paragraph := range strings.SplitSeq(cmd.Long, "\n\n") {
		if strings.HasPrefix(paragraph, " ") {
			p.say("```text\n%s\n```", unindent(paragraph))
		} else if paragraph != "" {
			p.say("%s", prose(paragraph))
		}
	}
	p.say("```sh\n%s\n```", unindent(cmd.Example))

	var rows [][]string
	for _, sub := range available(cmd) {
		rows = append(rows, []string{code(sub.Use), prose(sub.Short)})
	}
	p.table(rows, "Command", "Does")

	var usual []string
	rows = nil
	for _, c := range append([]*cobra.Command{cmd}, available(cmd)...) {
		for _, row := range flagRows(c) {
			switch {
			case c.Flag("url") != nil && slices.ContainsFunc(shared, func(other []string) bool { return slices.Equal(row, other) }):
				usual = append(usual, "the "+link("connection flags"))
			case strings.HasPrefix(row[0], "`-o, "):
				usual = append(usual, code("-o "+c.Flag("output").Value.Type()))
			case c != cmd:
				rows = append(rows, []string{c.Name() + " " + row[0], row[1], row[2]})
			default:
				rows = append(rows, row)
			}
		}
	}
	p.table(rows, "Flag", "Default", "Meaning")
	if slices.Sort(usual); len(usual) > 0 {
		p.say("It takes %s.", strings.Join(slices.Compact(usual), " and "))
	}
}

func unindent(text string) string { return regexp.MustCompile(`(?m)^  `).ReplaceAllString(text, "") }

func flagRows(cmd *cobra.Command) (rows [][]string) {
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if f.Hidden {
			return
		}
		value, usage := pflag.UnquoteUsage(f)
		name, fallback := strings.TrimSpace("--"+f.Name+" "+value), ""
		if f.Shorthand != "" {
			name = "-" + f.Shorthand + ", " + name
		}
		if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, f.DefValue) {
			fallback = code(f.DefValue)
		}
		rows = append(rows, []string{code(name), fallback, prose(usage)})
	})
	return rows
}
