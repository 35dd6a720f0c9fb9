package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/extract"
)

func printHits(w io.Writer, reply client.SearchReply) error {
	var out strings.Builder
	if len(reply.Hits) > 0 {
		const narrowest = 40
		limit, _ := terminalWidth(w)
		idWidth := 0
		for _, hit := range reply.Hits {
			idWidth = max(idWidth, textWidth(printable(hitName(hit))))
		}
		room := max(narrowest, limit-idWidth-len("   00.000   "))
		rows := [][]string{{"ID", "SCORE", "DOCUMENT"}}
		for _, hit := range reply.Hits {
			rows = append(rows, []string{hitName(hit), fmt.Sprintf("%.3f", hit.Score), shorten(printable(summary(hit.Document)), room)})
		}
		for i, line := range slices.Collect(strings.Lines(formatTable(rows))) {
			if out.WriteString(line); i > 0 {
				out.WriteString(passages(reply.Hits[i-1]))
			}
		}
		out.WriteString("\n")
	}
	for _, facet := range reply.Facets {
		out.WriteString(formatFacet(facet) + "\n")
	}
	total := int64(len(reply.Hits))
	if reply.Total != nil {
		total = *reply.Total
	}
	if len(reply.Hits) > 0 && int64(len(reply.Hits)) < total {
		out.WriteString(number(len(reply.Hits)) + " of ")
	}
	fmt.Fprintf(&out, "%s found in %.2f ms\n", count(total, "document"), float64(reply.TookMicros)/1000)
	_, err := io.WriteString(w, out.String())
	return err
}

// hitName is the id, after the collection if the search was about several. A collection's name has no slash.
func hitName(hit client.Hit) string {
	if hit.Collection == "" {
		return hit.ID
	}
	return hit.Collection + "/" + hit.ID
}

var spaces = regexp.MustCompile(`\s+`)

// passages returns a line for each snippet, with its matches in brackets.
func passages(hit client.Hit) string {
	var out strings.Builder
	for _, field := range slices.Sorted(maps.Keys(hit.Highlights)) {
		for _, snippet := range hit.Highlights[field] {
			line := field + ": "
			for _, piece := range snippet {
				if piece.Match {
					piece.Text = "[" + piece.Text + "]"
				}
				line += piece.Text
			}
			out.WriteString("    " + printable(spaces.ReplaceAllString(line, " ")) + "\n")
		}
	}
	return out.String()
}

func formatFacet(facet client.Facet) string {
	rows := [][]string{{strings.ToUpper(facet.Field), "MATCHES"}}
	for _, group := range facet.Groups {
		label := plainValue(group.Value)
		if group.Range != nil {
			label = fmt.Sprintf("[%s TO %s}", cmp.Or(group.From, "*"), cmp.Or(group.To, "*"))
		}
		rows = append(rows, []string{label, number(group.Count)})
	}
	if facet.Missing > 0 {
		rows = append(rows, []string{"(no value)", number(facet.Missing)})
	}
	if facet.Others > 0 {
		rows = append(rows, []string{"(" + count(facet.Others, "other value") + ")", ""})
	}
	return formatTable(rows)
}

// plainValue is a string's text, or the JSON of any other value.
func plainValue(value []byte) string {
	var text string
	if len(value) == 0 || value[0] != '"' || json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}

// summary puts a document's fields, but for its id, on one line. Of a file it takes those that say what it is about.
func summary(document json.RawMessage) string {
	members, err := extract.Members(document)
	if err != nil {
		return string(document)
	}
	// A file's document begins with what only the indexer cares for.
	isFile := len(members) > 1 && slices.ContainsFunc(members[:2], func(m extract.Member) bool { return m.Name == client.FileStamp }) &&
		slices.ContainsFunc(members, func(m extract.Member) bool { return m.Name == client.FileAccess })
	var parts []string
	for _, m := range members {
		if m.Name != "id" && (!isFile || m.Name == client.FileTitle || m.Name == client.FileAbstract || m.Name == client.FileProblem) {
			parts = append(parts, m.Name+": "+strings.Join(strings.Fields(plainValue(m.Value)), " "))
		}
	}
	return strings.Join(parts, " | ")
}
