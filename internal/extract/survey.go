package extract

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// survey is what a first reading found of a table. An empty file has neither a layout nor an error.
type survey struct {
	*layout
	err error
	// names has one for each cell of the header, and idColumn is the place of the id among them, or -1.
	names, keys []string
	idColumn    int
	tallies     []tally
	// partial is true if a stream went on past the survey.
	partial bool
	// totalsLine is a last row that may sum up the others. It has no say in the types.
	totalsLine int
	// longLine is the first row with empty cells past the header's, and exactRows counts those with none.
	longLine, exactRows int
}

// sharedColumn is what all tables of a feed show of a column.
type sharedColumn struct {
	name, kind string
	// inexact and fraction are those of [tally], since one field cannot keep both.
	hasDates, inexact, fraction bool
}

func (r *Reader) survey(text *bufio.Reader, format string) *survey {
	above := records{in: text, line: 1}
	var hint byte
	for above.line < r.HeaderLine && above.failed == nil {
		// The reader's error comes again at the next read.
		if line, err := above.nextLine(); err == nil && above.line == 2 {
			hint = hintedSeparator(line)
		}
	}
	read, readErr := io.ReadAll(io.LimitReader(text, sampleBytes))
	start := sample{text: read, line: above.line, hint: hint, cut: readErr != nil || len(read) == sampleBytes}
	if start.cut {
		start.text = read[:bytes.LastIndexAny(read, "\r\n")+1]
	}
	s := &survey{}
	s.layout, s.err = r.findLayout(start, format)
	switch {
	case errors.Is(s.err, errIsJSON):
	case s.layout == nil && readErr != nil && !errors.Is(readErr, errSurveyOver):
		s.err = readFailure(above.line+bytes.Count(read, []byte("\n")), readErr)
	case s.layout == nil && s.err == nil && start.cut:
		s.err = &FileError{Line: above.line, Err: errors.New("no header was found at the start of the file; name its line with --header-line")}
	case s.layout != nil:
		if s.err = s.name(r.Options); s.err == nil {
			rest := bufio.NewReaderSize(io.MultiReader(bytes.NewReader(read), text), bufferBytes)
			s.count(s.rows(rest, above.line, r.Options), r.Options)
			r.share(s)
		}
	}
	return s
}

func (s *survey) count(rows *tableRows, opts *Options) {
	s.tallies = make([]tally, len(s.names))
	add := func(row record) {
		for i, cell := range row.cells[:min(len(row.cells), len(s.names))] {
			s.tallies[i].add(place{row.line, cell}, opts)
		}
	}
	var last record
	for counted := 0; ; {
		row, err := rows.next()
		if err != nil {
			if s.partial = errors.Is(err, errSurveyOver); counted > 1 && looksLikeTotals(last, opts) {
				s.totalsLine = last.line
			} else {
				add(last)
			}
			return
		}
		if row.fault != nil {
			continue
		}
		if len(row.cells) > len(s.names) {
			s.longLine = cmp.Or(s.longLine, row.line)
		} else {
			s.exactRows++
		}
		add(last)
		last = row
		counted++
	}
}

func looksLikeTotals(row record, opts *Options) bool {
	labels := 0
	for _, cell := range row.cells {
		switch strings.ToLower(strings.TrimSuffix(cell, ":")) {
		case "":
		case "total", "totals", "grand total", "sum", "summe", "gesamt":
			labels++
		default:
			if !opts.isData(cell) {
				return false
			}
		}
	}
	return labels == 1 && filled(row.cells) > 1
}

func (r *Reader) share(s *survey) {
	for i, name := range s.names {
		key, t := s.key(i), &s.tallies[i]
		shared := r.shared[key]
		shared.name = cmp.Or(shared.name, name)
		shared.hasDates = shared.hasDates || t.dates.most() > 0
		shared.inexact, shared.fraction = shared.inexact || t.inexact, shared.fraction || t.fraction
		if kind := t.kind(); shared.kind == "" {
			shared.kind = kind
		} else if kind != "" && kind != shared.kind || shared.inexact && shared.fraction {
			shared.kind = textType
		}
		r.shared[key] = shared
	}
}

// tableRows gives the rows under a header, each with the fault that its shape shows.
type tableRows struct {
	records
	*survey
}

// rows reads text, which starts at the given line.
func (s *survey) rows(text *bufio.Reader, line int, opts *Options) *tableRows {
	rows := &tableRows{records{in: text, separator: s.separator, line: line, strict: opts.Format == csvFormat}, s}
	for rows.line < s.header.line && rows.failed == nil {
		_, _ = rows.nextLine() // The error comes again at the next row.
	}
	if s.header.line > 0 {
		_, _ = rows.records.next() // As above.
	}
	named := extent(s.header.cells)
	rows.check = func(cells []string) error {
		switch {
		case len(cells) < named && !opts.PadRows:
			return fmt.Errorf("the row has %d of the header's %d cells; if the rest are meant to be empty, add --pad-rows", len(cells), named)
		case len(cells) > len(s.names) && extent(cells) > named:
			return fmt.Errorf("the row has %d cells, and the header has %d; a cell with %q in it must be in quotes", extent(cells), named, s.separator)
		}
		return nil
	}
	return rows
}

func (t *tableRows) next() (record, error) {
	for {
		row, err := t.records.next()
		if err != nil || row.fault != nil {
			return row, err
		}
		if names := t.header.cells[:extent(t.header.cells)]; len(names) > 1 && slices.Equal(row.cells[:extent(row.cells)], names) {
			continue // Files that were joined repeat their header.
		}
		switch row.fault = t.check(row.cells); {
		case row.line == t.unitsLine:
			row.fault = fmt.Errorf("this looks like a row of units, and is not fed; if it is data, add --header-line %d", t.header.line)
		case row.fault == nil && t.idColumn >= 0 && (t.idColumn >= len(row.cells) || row.cells[t.idColumn] == ""):
			row.fault = fmt.Errorf("the column %.40q is empty, so the row has no id; --make-ids would give every row one", t.names[t.idColumn])
		}
		return row, nil
	}
}
