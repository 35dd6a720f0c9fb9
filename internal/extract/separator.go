package extract

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// hintedSeparator reads the first line "sep=;" that exports write for Excel. It returns 0 for any other.
func hintedSeparator(line string) byte {
	const mark = "sep="
	line = strings.ReplaceAll(strings.TrimPrefix(line, bom), `"`, "")
	if len(line) > len(mark) && strings.EqualFold(line[:len(mark)], mark) && line[len(mark)] < utf8.RuneSelf {
		return line[len(mark)]
	}
	return 0
}

// findSeparator picks the one that splits the most lines, and of those the one that splits them most evenly.
func (o *Options) findSeparator(start sample, format string) (byte, error) {
	if o.Format == tsvFormat {
		return '\t', nil
	}
	vouched := format != "" || o.HeaderLine > 0 || o.Columns != nil
	var best, rival byte
	var bestScore int
	for _, separator := range []byte("\t,;|") {
		score := evenness(start.rows(separator), vouched)
		if score > bestScore {
			best, rival, bestScore = separator, 0, score
		} else if score == bestScore && best != '\t' { // Text holds a tab by chance far less often than the others.
			rival = separator
		}
	}
	switch {
	case best != 0 && rival != 0:
		return 0, fmt.Errorf("the cells may be separated by %q or by %q; say which, as in --separator '%c'", best, rival, rival)
	case best != 0:
		return best, nil
	case !vouched && trim(string(start.text)) != "":
		return 0, errNotTable
	case format == tsvFormat:
		return '\t', nil
	}
	return ',', nil // The table has one column.
}

// evenness scores a separator by the rows that it gives. It is 0 if they make no table of several columns.
// A row weighs as many lines as it takes, since to any other separator each line of a quoted cell is a row.
func evenness(rows []record, vouched bool) int {
	start := slices.IndexFunc(rows, func(row record) bool { return len(row.cells) > 1 })
	if start < 0 {
		return 0
	}
	rows = rows[start:]
	rowsOf, linesOf := map[int]int{}, map[int]int{} // By width.
	var split, alike, splitLines, alikeLines, sound, hole int
	for i, row := range rows {
		if row.fault == nil {
			sound++
		}
		if len(row.cells) > 1 {
			// A separator at the end of a row may or may not stand before a cell.
			width := max(extent(row.cells), min(len(row.cells), len(rows[0].cells)))
			if i > split {
				hole = 1 // A comma in a title and one in each number are no table, if the header between has none.
			}
			rowsOf[width]++
			linesOf[width] += row.lines
			split, alike = split+1, max(alike, rowsOf[width])
			splitLines, alikeLines = splitLines+row.lines, max(alikeLines, linesOf[width])
		}
	}
	switch {
	case start > 0 && (alike < 2 || 2*split <= sound), !vouched && (split < 2 || 2*alike < sound), 10*split < sound:
		return 0
	}
	return splitLines + alikeLines - 3*hole
}
