package extract

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/colonnade-search/colonnade/client"
)

// maxCells is the width of a spreadsheet.
const maxCells = 16_384

var (
	errOpenQuote  = errors.New("a quote on this line is not closed")
	errAfterQuote = errors.New(`text follows the quote that ends a cell; write a quote inside a cell as ""`)
	errTooWide    = fmt.Errorf("the row has more than %d cells", maxCells)
)

// record is one row of a table, with its cells trimmed.
type record struct {
	// line is the row's first, and lines how many it takes.
	line, lines int
	cells       []string
	fault       error
	// doubtful marks a row of TSV whose quote is taken as text, though it could open a cell of several lines.
	doubtful bool
}

// extent is the number of cells up to the last that is not empty.
func extent(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}

// records splits text by RFC 4180, with any separator and line end. Unlike encoding/csv it
// bounds a row, and goes back to the next line when a quote turns out to have been left open.
type records struct {
	in        *bufio.Reader
	separator byte
	// line is the number of the next line.
	line int
	// check, if set, judges a row's cells, so that two stray quotes cannot join rows unnoticed.
	check func(cells []string) error
	// strict says that quotes are those of CSV, even between tabs.
	strict bool

	// spanned holds the row's lines after its first, and again those that were given back.
	spanned []byte
	again   string
	// read and reread count bytes, to keep the time linear whatever is given back.
	read, reread int
	// failed is the error that ended the input.
	failed error
	buffer []byte
}

// next returns the next row that has something in it.
func (r *records) next() (record, error) {
	for {
		row := record{line: r.line}
		first, err := r.nextLine()
		if err != nil {
			return row, err
		}
		r.spanned = r.spanned[:0]
		row.cells, row.fault = r.split(first, true)
		if errors.Is(row.fault, errOpenQuote) && r.failed != nil && !errors.Is(r.failed, io.EOF) {
			return row, r.failed
		}
		if row.fault == nil && len(r.spanned) > 0 {
			misshapen := r.check != nil && r.check(row.cells) != nil
			if row.doubtful = !misshapen && r.looksLikeRows(first, row.cells); misshapen || row.doubtful {
				row.fault = errOpenQuote
			}
		}
		if row.fault != nil && len(r.spanned) > 0 {
			r.again, r.line = string(r.spanned)+r.again, row.line+1
			r.reread += len(r.again)
			if errors.Is(row.fault, errAfterQuote) {
				row.fault = errOpenQuote
			}
		}
		if row.fault != nil && r.lax() {
			row.cells, row.fault = r.split(first, false) // Many writers of TSV know nothing of quotes.
		}
		if row.lines = r.line - row.line; row.fault != nil || extent(row.cells) > 0 {
			return row, nil
		}
	}
}

func (r *records) lax() bool { return r.separator == '\t' && !r.strict }

// looksLikeRows reports whether each line of what was read as one row of TSV is as wide as a row.
func (r *records) looksLikeRows(first string, cells []string) bool {
	hasTab := func(cell string) bool { return strings.Contains(cell, "\t") }
	return r.lax() && strings.Count(first, "\t") == len(cells)-1 && slices.ContainsFunc(cells, hasTab) &&
		bytes.Count(r.spanned, []byte("\t")) == (len(cells)-1)*bytes.Count(r.spanned, []byte("\n"))
}

func (r *records) split(line string, quotes bool) ([]string, error) {
	if len(line) > client.MaxDocumentBytes {
		return nil, errTooLarge
	}
	separator := string(r.separator)
	cells := make([]string, 0, min(strings.Count(line, separator)+1, maxCells))
	for more := true; more; {
		if len(cells) == maxCells {
			return nil, errTooWide
		}
		var cell string
		if inside, quoted := strings.CutPrefix(strings.TrimLeft(line, " "+bom), `"`); quoted && quotes {
			var after string
			var err error
			if cell, line, err = r.quoted(inside); err != nil {
				return nil, err
			}
			if after, line, more = strings.Cut(line, separator); trim(after) != "" {
				return nil, errAfterQuote
			}
		} else {
			cell, line, more = strings.Cut(line, separator)
		}
		cells = append(cells, unwrap(trim(cell)))
	}
	return cells, nil
}

// quoted reads a cell from after its opening quote, and returns it with the rest of the line that it ends on.
func (r *records) quoted(line string) (cell, rest string, err error) {
	var text strings.Builder
	for {
		before, after, found := strings.Cut(line, `"`)
		text.WriteString(before)
		switch {
		case found && !strings.HasPrefix(after, `"`):
			return text.String(), after, nil
		case found:
			text.WriteByte('"')
			line = after[1:]
			continue
		case len(r.spanned) > client.MaxDocumentBytes:
			return "", "", fmt.Errorf("%w, or %w", errOpenQuote, errTooLarge)
		case r.reread > 8*r.read+bufferBytes:
			return "", "", errOpenQuote
		}
		if line, err = r.nextLine(); err != nil {
			return "", "", errOpenQuote
		}
		text.WriteByte('\n')
		r.spanned = append(append(r.spanned, line...), '\n')
	}
}

// nextLine returns a line without its end. One that is too long is cut just past the limit.
func (r *records) nextLine() (line string, err error) {
	if r.again != "" {
		line, r.again, _ = strings.Cut(r.again, "\n")
		r.line++
		return line, nil
	}
	r.buffer = r.buffer[:0]
	for r.failed == nil {
		if _, r.failed = r.in.Peek(1); r.failed != nil {
			break
		}
		part, _ := r.in.Peek(r.in.Buffered())
		end := bytes.IndexAny(part, "\r\n")
		if end >= 0 {
			part = part[:end]
		}
		r.buffer = append(r.buffer, part[:min(len(part), client.MaxDocumentBytes+1-len(r.buffer))]...)
		_, _ = r.in.Discard(len(part)) // These bytes are in the buffer.
		if end >= 0 {
			r.passLineEnd()
			break
		}
	}
	if r.failed != nil && (len(r.buffer) == 0 || !errors.Is(r.failed, io.EOF)) {
		return "", r.failed
	}
	r.line++
	r.read += len(r.buffer) + 1
	return string(r.buffer), nil
}

// passLineEnd passes LF, CR, CR LF, or the CR CR LF that text mode on Windows makes.
func (r *records) passLineEnd() {
	size := 1
	for n := 1; n <= len("\r\r\n"); n++ {
		ahead, err := r.in.Peek(n)
		if err == nil && ahead[n-1] == '\n' {
			size = n
		}
		if err != nil || ahead[n-1] != '\r' {
			break
		}
	}
	_, _ = r.in.Discard(size) // These bytes are in the buffer.
}

func trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == 0 || r == dosEOF })
}

// unwrap undoes ="007", with which exports keep a spreadsheet from dropping the zeros.
func unwrap(cell string) string {
	if len(cell) > len(`=""`) && strings.HasPrefix(cell, `="`) && strings.IndexByte(cell[2:], '"') == len(cell)-3 {
		return cell[2 : len(cell)-1]
	}
	return cell
}

func filled(cells []string) (n int) {
	for _, cell := range cells {
		if cell != "" {
			n++
		}
	}
	return n
}
