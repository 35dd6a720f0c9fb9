package extract

import (
	"bufio"
	"bytes"
	"strings"
)

// The layout of a table is found from its start.
const (
	sampleBytes = 1 << 20
	sampleRows  = 200
)

// sample is the first lines of a table.
type sample struct {
	text []byte
	// line is the number of the first, and cut is true if the table goes on past the last.
	line int
	cut  bool
	// hint is the separator that the file names above the sample, or 0.
	hint byte
}

// rows splits the sample as if this were its separator.
func (s sample) rows(separator byte) []record {
	in := records{in: bufio.NewReader(bytes.NewReader(s.text)), separator: separator, line: s.line}
	var rows []record
	// open is the first row whose quote is still open where the sample is cut, and inside counts the lines up to there.
	open, inside := -1, 0
	for len(rows) < sampleRows {
		row, err := in.next()
		if err != nil {
			break
		}
		if open < 0 && s.cut && in.failed != nil && in.again != "" {
			open, inside = len(rows), 1+strings.Count(in.again, "\n")
		}
		rows = append(rows, row)
	}
	if open > 0 && !mostlyAsWide(rows[open+1:], rows[open-1]) {
		// Those lines are the text of a long cell. Its row is taken to be like the one before.
		return append(rows[:open], record{line: rows[open].line, lines: inside, cells: rows[open-1].cells})
	}
	return rows
}

func mostlyAsWide(rows []record, model record) bool {
	alike := 0
	for _, row := range rows {
		if len(row.cells) == len(model.cells) {
			alike++
		}
	}
	return 2*alike > len(rows)
}
