package extract

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"
)

// The layout of a table is found from its start.
const (
	sampleBytes = 1 << 20
	sampleRows  = 200
)

var (
	errIsJSON   = errors.New("the text is JSON")
	errNotTable = errors.New("this is neither JSON nor a table with a header; if it is one of them, add --format json or --format csv")
)

// jsonLine finds an object that starts a line. Inside a cell of CSV its quotes would be doubled.
var jsonLine = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?m)^[ \t]*(\[\s*)?\{\s*"[^",;|\t\r\n]`) })

// layout says where the rows of a table are.
type layout struct {
	separator byte
	// header has the line 0 if the user named the columns of a table that has none.
	header record
	// titleLine is the first line above the header that is passed over on a guess, and unitsLine one below it.
	titleLine, unitsLine int
	// unproven is true if nothing but its place tells the header from the rows under it.
	unproven bool
}

// findLayout looks at the start of a table, from the given line on. It returns nil if there is nothing in it.
func (o *Options) findLayout(sample []byte, line int, format string) (*layout, error) {
	if format == "" && o.Separator == 0 && o.HeaderLine == 0 && o.Columns == nil && jsonLine().Match(sample) {
		return nil, errIsJSON
	}
	l := &layout{separator: o.Separator}
	first, rest, _ := bytes.Cut(sample, []byte("\n"))
	hint := strings.ReplaceAll(strings.TrimPrefix(string(first), bom), `"`, "")
	hinted := len(hint) > len("sep=") && strings.EqualFold(hint[:len("sep=")], "sep=") && hint[len("sep=")] < utf8.RuneSelf
	if hinted {
		sample, line, l.separator = rest, line+1, cmp.Or(l.separator, hint[len("sep=")])
	}
	if l.separator == 0 {
		var err error
		if l.separator, err = o.findSeparator(sample, line, format); err != nil {
			return nil, &FileError{Line: line, Err: err}
		}
	}
	rows := sampleRecords(sample, line, l.separator)
	switch {
	case o.HeaderLine > 0 && (len(rows) == 0 || rows[0].line != o.HeaderLine):
		return nil, &FileError{Line: o.HeaderLine, Err: errors.New("--header-line names this line, but there is no header on it")}
	case len(rows) == 0:
		return nil, nil
	case o.Columns != nil:
		if l.header = (record{line: o.HeaderLine, cells: o.Columns}); hinted {
			l.header.line = line - 1
		}
	case o.HeaderLine > 0:
		l.header = rows[0]
	default:
		if err := o.findHeader(l, rows); err != nil {
			return nil, err
		}
	}
	if err := checkHeader(l.header); err != nil {
		return nil, &FileError{Line: max(l.header.line, 1), Err: err}
	}
	return l, nil
}

func checkHeader(header record) error {
	switch text := strings.Join(header.cells, " "); {
	case header.fault != nil:
		return fmt.Errorf("the header cannot be read: %w", header.fault)
	case strings.ContainsRune(text, 0):
		return errors.New("the header has zero bytes in it; if the file is text, name its encoding, as in --encoding utf-16le")
	case !utf8.ValidString(text):
		return errors.New(encodingFault([]byte(text)))
	}
	return nil
}

func sampleRecords(sample []byte, line int, separator byte) []record {
	in := records{in: bufio.NewReader(bytes.NewReader(sample)), separator: separator, line: line}
	var rows []record
	for len(rows) < sampleRows {
		row, err := in.next()
		if err != nil {
			break
		}
		rows = append(rows, row)
	}
	return rows
}

// findSeparator picks the one that splits the most rows, and of those the one that splits them most evenly.
func (o *Options) findSeparator(sample []byte, line int, format string) (byte, error) {
	if o.Format == tsvFormat {
		return '\t', nil
	}
	vouched := format != "" || o.HeaderLine > 0 || o.Columns != nil
	var best, rival byte
	var bestScore int
	for _, separator := range []byte("\t,;|") {
		score := evenness(sampleRecords(sample, line, separator), vouched)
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
	case !vouched && trim(string(sample)) != "":
		return 0, errNotTable
	case format == tsvFormat:
		return '\t', nil
	}
	return ',', nil // The table has one column.
}

// evenness scores a separator by the rows that it gives. It is 0 if they make no table of several columns.
func evenness(rows []record, vouched bool) int {
	start := slices.IndexFunc(rows, func(row record) bool { return len(row.cells) > 1 })
	if start < 0 {
		return 0
	}
	rows = rows[start:]
	widths := map[int]int{}
	split, alike, sound, hole := 0, 0, 0, 0
	for i, row := range rows {
		if row.fault == nil {
			sound++
		}
		if len(row.cells) > 1 {
			// A separator at the end of a row may or may not stand before a cell.
			width := max(extent(row.cells), min(len(row.cells), len(rows[0].cells)))
			if widths[width]++; i > split {
				hole = 1 // A comma in a title and one in each number are no table, if the header between has none.
			}
			split, alike = split+1, max(alike, widths[width])
		}
	}
	switch {
	case start > 0 && (alike < 2 || 2*split <= sound), !vouched && (split < 2 || 2*alike < sound), 10*split < sound:
		return 0
	}
	return split + alike - 3*hole
}

// findHeader takes the first row that is as wide as the rows of data, unless a later one is clearly the header.
func (o *Options) findHeader(l *layout, rows []record) error {
	var extents []int
	for _, row := range rows[len(rows)/2:] {
		extents = append(extents, extent(row.cells))
	}
	slices.Sort(extents)
	width := extents[len(extents)/2]
	if width == 1 && len(rows) > 2 && len(rows[0].cells) == 1 && filled(rows[1].cells) > 1 &&
		!slices.ContainsFunc(rows[1:], func(row record) bool { return len(row.cells) == 1 }) {
		width = 2 // The other columns are mostly empty, but only the title lacks them.
	}
	spans := func(row record) bool { return len(row.cells) >= width && 2*filled(row.cells) > width }
	at := slices.IndexFunc(rows, spans)
	if first := rows[0]; at < 0 || first.fault == nil && len(first.cells) > 1 && o.namesID(first) && !o.holdsData(first) {
		at = 0
	} else if later := o.laterHeader(rows[at:], spans); later > 0 {
		at += later
	} else if startsTable(rows[:at+1]) && !o.namesID(rows[at]) {
		return &FileError{Line: rows[at].line, Err: fmt.Errorf("this row has more cells than those above it, so the header may be here or above; "+
			"say which with --header-line %d or --header-line %d", rows[0].line, rows[at].line)}
	}
	if l.header = rows[at]; at > 0 {
		l.titleLine = rows[0].line
	}
	if body := rows[at+1:]; len(body) > 0 {
		typed := o.typedColumns(body)
		if o.looksLikeData(l.header, typed) {
			return &FileError{Line: l.header.line, Err: fmt.Errorf("this line looks like data, not like the names of columns; "+
				"name them with --columns, or the line that has them, as in --header-line %d", rows[0].line)}
		}
		if o.looksLikeUnits(body[0], o.typedColumns(body[1:])) {
			l.unitsLine = body[0].line
		}
		l.unproven = len(typed) == 0 && l.unitsLine == 0 && !o.namesID(l.header)
	}
	return nil
}

// startsTable reports whether the rows above the last could be a header and its data, rather than a title.
func startsTable(rows []record) bool {
	above, last := rows[:len(rows)-1], rows[len(rows)-1]
	return len(above) > 1 && last.line == above[len(above)-1].line+1 && !slices.ContainsFunc(above, func(row record) bool {
		return filled(row.cells) < 2 || len(row.cells) != len(above[0].cells) || len(row.cells) >= len(last.cells) || strings.HasSuffix(row.cells[0], ":")
	})
}

// laterHeader finds a header under details of the export or names of groups that are as wide as the table.
func (o *Options) laterHeader(rows []record, spans func(record) bool) int {
	const maxDetails = 10
	if o.namesID(rows[0]) {
		return 0
	}
	for i := 1; i < min(len(rows)-1, maxDetails); i++ {
		row, above := rows[i], rows[i-1]
		if !spans(row) || o.holdsData(row) || filled(row.cells) < extent(row.cells) || slices.ContainsFunc(row.cells, isNoValue) {
			continue
		}
		typed := o.typedColumns(rows[i+1:])
		signs := 0
		for _, sign := range []bool{
			o.namesID(row),
			row.line > above.line+1+strings.Count(strings.Join(above.cells, ""), "\n"),
			len(typed) > 0 && typed[0] < extent(row.cells) && (i == 1 || len(o.typedColumns(rows[1:i])) == 0),
			o.holdsData(rows[0]) || strings.HasSuffix(rows[0].cells[0], ":") || filled(rows[0].cells) < filled(row.cells),
		} {
			if sign {
				signs++
			}
		}
		if signs >= 2 && len(typed) > 0 || signs >= 3 {
			return i
		}
	}
	return 0
}

func (o *Options) namesID(row record) bool {
	return slices.ContainsFunc(row.cells, func(cell string) bool { return strings.EqualFold(cell, cmp.Or(o.IDField, "id")) })
}

func (o *Options) holdsData(row record) bool { return slices.ContainsFunc(row.cells, o.isData) }

// typedColumns lists those that have only numbers, dates or booleans in the first rows.
func (o *Options) typedColumns(rows []record) (typed []int) {
	const enough = 10
	var data, words []int
	for _, row := range rows[:min(len(rows), enough)] {
		for i, cell := range row.cells {
			if i == len(data) {
				data, words = append(data, 0), append(words, 0)
			}
			if o.isData(cell) {
				data[i]++
			} else if cell != "" && !isNoValue(cell) {
				words[i]++
			}
		}
	}
	for i := range data {
		if data[i] > 0 && words[i] == 0 {
			typed = append(typed, i)
		}
	}
	return typed
}

// looksLikeData reports whether a header has data over all typed columns. A run of years is a header, though.
func (o *Options) looksLikeData(header record, typed []int) bool {
	data, years := 0, 0
	for _, i := range typed {
		if i >= len(header.cells) || header.cells[i] == "" {
			continue
		}
		cell := header.cells[i]
		if !o.isData(cell) {
			return false
		}
		if data++; len(cell) == 4 && cell >= "1900" && cell <= "2100" {
			years++
		}
	}
	return data > 0 && (years < 2 || years < data) && !o.namesID(header)
}

// looksLikeUnits reports whether a row has short words over typed columns, and nothing but such words.
func (o *Options) looksLikeUnits(row record, typed []int) bool {
	const longestUnit = 12
	units := 0
	for i, cell := range row.cells {
		switch {
		case cell == "" || isNoValue(cell):
		case !slices.Contains(typed, i) || len(cell) > longestUnit || strings.ContainsFunc(cell, isDigit) || o.isData(cell):
			return false
		default:
			units++
		}
	}
	return units > 1 || units == 1 && len(row.cells) > 1
}

func filled(cells []string) (n int) {
	for _, cell := range cells {
		if cell != "" {
			n++
		}
	}
	return n
}
