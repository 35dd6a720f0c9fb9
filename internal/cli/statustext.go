package cli

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/colonnade-search/colonnade/client"
)

// formatTotals counts each column once.
func formatTotals(status client.ClusterStatus) string {
	documents, states := map[string]int64{}, map[string]string{}
	bound := ""
	for _, column := range status.Columns {
		at := spokesman(column.Rows)
		if at < 0 {
			bound = "at least "
			continue
		}
		for _, c := range column.Rows[at].Collections {
			documents[c.Name] += c.Documents
			if c.State != "" && c.State != client.CollectionWritable {
				states[c.Name] = ", " + printable(string(c.State))
			}
		}
	}
	out := fmt.Sprintf("Cluster %s: %s\n", printable(status.Cluster), shape(status)) + formatClusterVersion(status)
	for _, name := range slices.Sorted(maps.Keys(documents)) {
		out += fmt.Sprintf("Collection %s: %s%s%s\n", printable(name), bound, count(documents[name], "document"), states[name])
	}
	return out
}

// formatMatrix shows a part of the whole.
func formatMatrix(status, whole client.ClusterStatus) string {
	table := [][]string{{"COLUMN", "ROW", "NAME", "ROLE", "READY", "DOCUMENTS", "INDEXED", "SLOTS", "TROUBLES"}}
	var notes strings.Builder
	for _, column := range status.Columns {
		at := slices.IndexFunc(whole.Columns, func(c client.ColumnStatus) bool { return c.Column == column.Column })
		notes.WriteString(formatMajority(whole.Columns[at]) + formatWork(column))
		for _, m := range membersOf(column) {
			row, ready, documents, indexed := strconv.Itoa(m.Row), "no", "-", "-"
			if m.Witness {
				row = "-"
			}
			if m.Ready {
				ready = "yes"
			}
			if m.Indexer != nil {
				documents, indexed = number(m.Indexer.Documents.Total), number(m.Indexer.Documents.Indexed)
			}
			var reasons []string
			for _, trouble := range m.Troubles {
				reasons = append(reasons, trouble.Reason)
				fmt.Fprintf(&notes, "%s: %s\n", printable(m.Name), printable(trouble.Message))
			}
			table = append(table, []string{
				strconv.Itoa(column.Column), row, m.Name, string(m.Role), ready, documents, indexed,
				cmp.Or(m.Slots, "-"), cmp.Or(strings.Join(reasons, ","), "-"),
			})
		}
	}
	if notes.Len() == 0 {
		return formatTable(table)
	}
	return formatTable(table) + "\n" + notes.String()
}

// formatMajority tells a column that cannot elect a master from one that is about to.
func formatMajority(column client.ColumnStatus) string {
	voters, present := 0, 0
	for _, m := range membersOf(column) {
		switch m.Role {
		case client.RoleMaster:
			return ""
		case client.RoleBackup, client.RoleWitness:
			present++
			voters = max(voters, len(slices.DeleteFunc(slices.Clone(m.Members), func(m client.Member) bool { return !m.Voter })))
		}
	}
	switch {
	case present == 0:
		return fmt.Sprintf("Column %d: no voting member answers, so it takes no writes and answers no searches\n", column.Column)
	case 2*present <= voters:
		return fmt.Sprintf("Column %d: the majority is lost, with %d of %d voting members left; it takes no writes until more are back, or it is recovered\n", column.Column, present, voters)
	}
	return fmt.Sprintf("Column %d: there is no master at the moment\n", column.Column)
}

func describeMoves(row client.RowStatus) string {
	var parts []string
	if row.SlotsToTake > 0 {
		parts = append(parts, count(row.SlotsToTake, "slot")+" to take")
	}
	if row.SlotsToGive > 0 {
		parts = append(parts, count(row.SlotsToGive, "slot")+" to give")
	}
	if m := row.Move; m != nil {
		phase := strings.ToLower(m.Phase)
		if m.Progress > 0 {
			phase += fmt.Sprintf(", %d%% copied", m.Progress)
		}
		parts = append(parts, fmt.Sprintf("slots %s move from column %d to column %d (%s)", m.Slots, m.From, m.To, phase))
	}
	return strings.Join(parts, "; ")
}

// formatWork says what a column has been told to do, or not to do.
func formatWork(column client.ColumnStatus) string {
	var lines []string
	if at := spokesman(column.Rows); at >= 0 {
		row := column.Rows[at]
		if moves := describeMoves(row); moves != "" {
			lines = append(lines, fmt.Sprintf("Column %d: %s", column.Column, moves))
		}
		if row.Suspended {
			lines = append(lines, fmt.Sprintf("Column %d: indexing is suspended", column.Column))
		}
		for _, c := range row.Collections {
			if work := describeWork(c); len(work) > 0 {
				lines = append(lines, fmt.Sprintf("Column %d, collection %s: %s", column.Column, c.Name, strings.Join(work, ", ")))
			}
		}
	}
	for _, row := range column.Rows {
		if row.Damaged {
			lines = append(lines, row.Name+": its volume is damaged, and is filled again from another row if there is one")
		}
		if row.TraceMode {
			lines = append(lines, row.Name+": trace mode is on")
		}
		if row.DebugLogging {
			lines = append(lines, row.Name+": debug logging is on")
		}
	}
	var out strings.Builder
	for _, line := range lines {
		out.WriteString(printable(line) + "\n")
	}
	return out.String()
}

func describeWork(c client.CollectionStatus) []string {
	var work []string
	for _, task := range c.Pending {
		work = append(work, strings.ToLower(string(task))+" pending")
	}
	if c.ContentIndex.EState&client.StateMasterMerge != 0 {
		work = append(work, "in a master merge")
	}
	if len(work) > 0 && c.Progress > 0 {
		work = append(work, fmt.Sprintf("%d%% done", c.Progress))
	}
	if c.Waiting != "" {
		work = append(work, "waiting because "+c.Waiting)
	}
	return work
}
