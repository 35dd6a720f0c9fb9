package extract

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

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
		if l.unproven && len(body) > 1 && standsApart(rows[at:]) && o.couldBeHeader(body[0], spans) {
			return &FileError{Line: l.header.line, Err: fmt.Errorf("an empty line follows this one, so it may be the header or a title; "+
				"say which line is the header with --header-line %d or --header-line %d", l.header.line, body[0].line)}
		}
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

func hasGap(above, row record) bool { return row.line > above.line+above.lines }

// standsApart reports whether an empty line follows the first row, in a table that has none after some other.
func standsApart(rows []record) bool {
	for i := 2; i < len(rows); i++ {
		if !hasGap(rows[i-1], rows[i]) {
			return hasGap(rows[0], rows[1])
		}
	}
	return false
}

func (o *Options) couldBeHeader(row record, spans func(record) bool) bool {
	return spans(row) && !o.holdsData(row) && filled(row.cells) == extent(row.cells) && !slices.ContainsFunc(row.cells, isNoValue)
}

// laterHeader finds a header under details of the export or names of groups that are as wide as the table.
func (o *Options) laterHeader(rows []record, spans func(record) bool) int {
	const maxDetails = 10
	if o.namesID(rows[0]) {
		return 0
	}
	for i := 1; i < min(len(rows)-1, maxDetails); i++ {
		row, above := rows[i], rows[i-1]
		if !o.couldBeHeader(row, spans) {
			continue
		}
		typed := o.typedColumns(rows[i+1:])
		signs := 0
		for _, sign := range []bool{
			o.namesID(row),
			hasGap(above, row),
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
