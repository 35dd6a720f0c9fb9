package extract

import (
	"bytes"
	"cmp"
	"errors"
	"regexp"
	"sync"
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

// findLayout returns nil if there is nothing in the start of the table.
func (o *Options) findLayout(start sample, format string) (*layout, error) {
	if format == "" && o.Separator == 0 && o.HeaderLine == 0 && o.Columns == nil && jsonLine().Match(start.text) {
		return nil, errIsJSON
	}
	first, rest, _ := bytes.Cut(start.text, []byte("\n"))
	hint := hintedSeparator(string(first))
	if hint != 0 {
		start.text, start.line = rest, start.line+1
	}
	l := &layout{separator: cmp.Or(o.Separator, hint, start.hint)}
	if l.separator == 0 {
		var err error
		if l.separator, err = o.findSeparator(start, format); err != nil {
			return nil, &FileError{Line: start.line, Err: err}
		}
	}
	rows := start.rows(l.separator)
	switch {
	case o.HeaderLine > 0 && (len(rows) == 0 || rows[0].line != o.HeaderLine):
		return nil, &FileError{Line: o.HeaderLine, Err: errors.New("--header-line names this line, but there is no header on it")}
	case len(rows) == 0:
		return nil, nil
	case o.Columns != nil:
		if l.header = (record{line: o.HeaderLine, cells: o.Columns}); hint != 0 {
			l.header.line = start.line - 1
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
