package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

// printAnswers leaves the failures to the command's error, except in JSON.
func printAnswers(cmd *cobra.Command, m method, answers []answer, asJSON bool) error {
	w := cmd.OutOrStdout()
	if asJSON {
		return printJSON(w, answers)
	}
	var out strings.Builder
	table := [][]string{{"COLUMN", "ROW", "RESULT"}}
	for _, a := range answers {
		switch values := resultValues(a.Result); {
		case a.Error != "":
		case m.done != "":
			fmt.Fprintf(&out, "%s: %s\n", a.place(m), m.done)
		case m.form == formXML:
			if document := strings.Join(values, ""); document != "" {
				_ = printMarkup(&out, document, xmlEscape) // A strings.Builder takes every write.
			}
		case len(answers) == 1:
			for _, value := range values {
				fmt.Fprintln(&out, printable(value))
			}
		default:
			table = append(table, []string{strconv.Itoa(a.Column), strconv.Itoa(a.Row), strings.Join(values, ", ")})
		}
	}
	if len(table) > 1 {
		out.WriteString(formatTable(table))
	}
	if m.form == formXML && out.Len() == 0 && !slices.ContainsFunc(answers, func(a answer) bool { return a.Error != "" }) {
		fmt.Fprintln(cmd.ErrOrStderr(), "No row that was asked has that document.")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// resultValues spells out a result, which is a string, a list of them, a number or a boolean.
func resultValues(result json.RawMessage) []string {
	var list []string
	if json.Unmarshal(result, &list) == nil {
		return list
	}
	text := string(result)
	_ = json.Unmarshal(result, &text) // What is no string stays as it is.
	return []string{text}
}

// callbackPrinter prints one row's callbacks as they come: ids and findings to standard output, and totals to standard error.
type callbackPrinter struct {
	cmd    *cobra.Command
	method method
	json   bool
	// findings and waiting count what a self-check has reported.
	findings, waiting int
}

func (p *callbackPrinter) print(c client.Callback) error {
	var out bytes.Buffer
	place := answer{Column: c.Column, Row: c.Row}.place(p.method)
	wire := map[string]any{"callback": c.Name, "column_id": c.Column, "row_id": c.Row}
	switch c.Name {
	case "report_contents", "report_collection_contents":
		wire["set"], wire["batch_num"] = map[string]any{"doc_ids": c.IDs}, c.BatchNumber
		if c.Collection != "" {
			wire["collection"] = c.Collection
		}
		for _, id := range c.IDs {
			if c.Collection == "" {
				out.WriteString(printable(id.Collection) + "/")
			}
			out.WriteString(printable(id.ID) + "\n")
		}
	case "report_unindexed_document", "report_duplicate_document":
		wire["combined_id"], wire["message"] = c.CombinedID, c.Message
		if c.Waiting {
			wire["waiting"] = true
			p.waiting++
			break
		}
		p.findings++
		fault := "is missing from index"
		if c.Name == "report_duplicate_document" {
			fault = "is in both of the indexes"
		}
		fmt.Fprintf(&out, "%s: %s %s %s\n", place, printable(c.CombinedID), fault, printable(c.Message))
	case "report_finished":
		wire["num_batches"], wire["num_docs"] = c.Batches, c.Documents
		if p.method.name == "self_check" {
			fmt.Fprintf(&out, "%s: %s checked, %s", place, count(c.Documents, "document"), count(p.findings, "finding"))
			if p.waiting > 0 {
				fmt.Fprintf(&out, ", %s waiting to be indexed", number(p.waiting))
			}
			out.WriteByte('\n')
		} else if !p.json {
			fmt.Fprintf(p.cmd.ErrOrStderr(), "%s: %s\n", place, count(c.Documents, "document"))
		}
	}
	if p.json {
		return printJSONLine(p.cmd.OutOrStdout(), wire)
	}
	_, err := out.WriteTo(p.cmd.OutOrStdout())
	return err
}
