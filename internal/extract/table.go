package extract

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/colonnade-search/colonnade/client"
)

// table turns the rows of a surveyed table into documents.
type table struct {
	*file
	*survey
	columns []column
	object  []byte
	// ids holds a hash of each of the first ids, to notice one that comes again.
	ids     map[uint64]struct{}
	seed    maphash.Seed
	repeats int
	repeat  place
}

func (f *file) readTable(text *bufio.Reader, s *survey) error {
	t := &table{file: f, survey: s, ids: map[uint64]struct{}{}, seed: maphash.MakeSeed()}
	t.reviewLayout()
	var err error
	if t.columns, err = f.planColumns(s); err != nil {
		return err
	}
	t.reviewNames()
	for i := range t.columns {
		f.reviewColumn(&t.columns[i])
	}
	for rows := s.rows(text, 1, f.Options); ; {
		row, err := rows.next()
		if err != nil {
			if t.repeats > 0 {
				f.warn(t.repeat.line, "the id %.40q has come before, so this row replaces that one (rows that do so: %d); --id-field or --make-ids would keep all",
					t.repeat.cell, t.repeats)
			}
			return readFailure(row.line, err)
		}
		if row.doubtful {
			f.warn(row.line, "a quote here is read as text, since the next lines are whole rows; if it opens a cell of several lines, add --format csv")
		}
		doc := Document{Line: row.line}
		if doc.JSON, err = t.document(row); err != nil {
			doc.Fault = err.Error()
		}
		if err := f.each(doc); err != nil {
			return err
		}
	}
}

func (t *table) document(row record) (object []byte, err error) {
	if row.fault != nil {
		return nil, row.fault
	}
	for _, cell := range row.cells {
		if !utf8.ValidString(cell) {
			return nil, errors.New(encodingFault([]byte(cell)))
		}
	}
	t.object = append(t.object[:0], '{')
	if t.idColumn >= 0 {
		t.object = quote(append(t.object, `"id":`...), t.id(place{row.line, row.cells[t.idColumn]}))
	}
	for i, cell := range row.cells[:min(len(row.cells), len(t.columns))] {
		if err := t.appendCell(&t.columns[i], place{row.line, cell}); err != nil {
			return nil, err
		}
	}
	t.object = append(t.object, '}')
	if object = t.object; t.idColumn < 0 {
		members, err := Members(object)
		if err != nil {
			return nil, err
		}
		if object, err = t.withMadeID(row.line, object, members); err != nil {
			return nil, err
		}
	}
	if len(object) > client.MaxDocumentBytes {
		return nil, errTooLarge
	}
	return object, nil
}

func (t *table) id(at place) string {
	id := at.cell
	if c := &t.columns[t.idColumn]; c.pointZero == c.values && !c.told && strings.HasSuffix(id, ".0") {
		if id = strings.TrimSuffix(id, ".0"); t.once("id.0 " + t.file.name) {
			t.warn(at.line, "the id %.40q is read as %.40s, and the others likewise; --type with text for the column keeps them as written", at.cell, id)
		}
	}
	hash := maphash.String(t.seed, id)
	if _, seen := t.ids[hash]; seen {
		t.repeats++
		t.repeat.remember(at)
	} else if len(t.ids) < countedDocuments {
		t.ids[hash] = struct{}{}
	}
	return id
}

func (t *table) appendCell(c *column, at place) error {
	if at.cell == "" || c.field == "" {
		return nil
	}
	if c.kind == "" {
		c.add(at, t.Options)
		c.kind = cmp.Or(c.tally.kind(), textType)
	}
	value, bare := at.cell, false
	if c.kind == booleanType || c.evidenceFor() != nil {
		if isNoValue(at.cell) {
			return nil
		}
		var err error
		if value, bare, err = t.typed(c, at); err != nil {
			return err
		}
	}
	if len(t.object) > 1 {
		t.object = append(t.object, ',')
	}
	t.object = append(quote(t.object, c.field), ':')
	if bare {
		t.object = append(t.object, value...)
	} else {
		t.object = quote(t.object, value)
	}
	return nil
}

// typed returns a cell as a value of its column's type, and whether JSON has that without quotes.
func (t *table) typed(c *column, at place) (value string, bare bool, err error) {
	cell := at.cell
	if c.kind == booleanType {
		switch strings.ToLower(cell) {
		case "true", "t", "yes", "y", "1":
			return "true", true, nil
		case "false", "f", "no", "n", "0":
			return "false", true, nil
		}
		return "", false, t.misfit(c, cell, "true or false")
	}
	both := c.readings(cell, t.Options)
	found := cmp.Or(both[0], both[1])
	if c.way != undecided {
		found = both[c.way]
	} else if both[1].value != "" && both[1].value != found.value {
		return "", false, c.ambiguity(cell, t.Options)
	}
	if c.whole && c.kind != dateType {
		found.value = withoutZeroFraction(found.value)
	}
	switch {
	case c.kind == dateType && found.doubtful:
		return "", false, fmt.Errorf("in the column %.40q, %q has a year of two digits; to allow that, add --date-order dmy or --date-order mdy", c.field, cell)
	case c.kind == dateType && found.value == "":
		return "", false, t.misfit(c, cell, "a date")
	case found.value == "" || found.doubtful && !c.fixed:
		return "", false, t.misfit(c, cell, "a number")
	case c.kind == integerType && !isWhole(found.value):
		return "", false, t.misfit(c, cell, "a whole number")
	case found.code && !c.told && allDigits(strings.TrimLeft(cell, "+-")):
		return cell, false, nil // The field is numeric already. It reads the string, and the document keeps every digit.
	case found.value != cell && !c.respelled:
		c.respelled = true
		if told := c.told || c.kind == dateType && t.DateOrder != "" || c.kind != dateType && t.Decimal != ""; !told {
			t.warn(at.line, "in the column %.40q, %q is read as %s, and the others likewise", c.field, cell, found.value)
		}
	}
	return found.value, c.kind != dateType, nil
}

func (t *table) misfit(c *column, cell, what string) error {
	why := "the collection has the field with that type"
	switch {
	case c.told:
		why = "--type asks for that"
	case c.fixed:
	case t.partial:
		why = "the start of the stream set that type; for a new collection, --type can make the column text"
	default:
		why = "the other rows set that type"
	}
	return fmt.Errorf("in the column %.40q, %.40q is not %s (%s)", c.field, cell, what, why)
}

func isWhole(number string) bool {
	f, _ := strconv.ParseFloat(number, 64)
	return f == math.Trunc(f)
}

func quote(object []byte, text string) []byte {
	object, _ = jsontext.AppendQuote(object, text) // The text is UTF-8.
	return object
}
