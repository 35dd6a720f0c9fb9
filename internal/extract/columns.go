package extract

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
)

// column says what becomes of the cells of one column.
type column struct {
	*tally
	// field is "" for the column that is the id and nothing else.
	field string
	// kind is "" until the column has a value.
	kind string
	// told is true if the user gave the type, and fixed if the user or the collection did.
	told, fixed bool
	// whole is true if the column has an integer that a float would round. Then 12.0 must not make the field a float.
	whole bool
	// way is the spelling of numbers or dates.
	way spelling
	// respelled is set once the user has been shown a value that changed.
	respelled bool
}

func isNumeric(kind string) bool { return kind == integerType || kind == floatType }

// evidenceFor returns that which bears on the spelling of the column's type, if it has any.
func (c *column) evidenceFor() *evidence {
	switch {
	case isNumeric(c.kind):
		return &c.numbers
	case c.kind == dateType:
		return &c.dates
	}
	return nil
}

// planColumns settles each column's field, type and spelling, or says what the user must settle.
func (f *file) planColumns(s *survey) ([]column, error) {
	at := max(s.header.line, 1)
	known, err := f.Fields()
	if err != nil {
		return nil, &FileError{Line: at, Err: err}
	}
	told, fields := newTypeTable(f.Types), newTypeTable(known)
	unused := maps.Clone(f.Types)
	columns := make([]column, len(s.names))
	var declare []client.Field
	namedID := s.columnNamed("id")
	for i, name := range s.names {
		key := s.key(i)
		shared := f.shared[key]
		flag, wanted := told.find(name, key)
		delete(unused, flag)
		if i == s.idColumn && strings.EqualFold(name, "id") {
			columns[i] = column{tally: &s.tallies[i], kind: textType, told: wanted != "", fixed: true}
			continue
		}
		if i == namedID {
			name, shared.name, key = displacedID, displacedID, nameKey(displacedID)
			if slices.Contains(s.names, displacedID) {
				return nil, &FileError{Line: at, Err: fmt.Errorf(`the column "id" would be kept as %q, but the table has that column too`, displacedID)}
			}
		} else if strings.EqualFold(shared.name, "id") {
			shared.name = name // Such as _id, which must not go to another file's id.
		}
		field, existing := fields.find(name, key)
		if wanted != "" && existing != "" && wanted != existing && (!isNumeric(wanted) || !isNumeric(existing)) {
			return nil, &FileError{Line: at, Err: fmt.Errorf("--type asks for %s, but the collection's field %q has type %s, which cannot change", wanted, field, existing)}
		}
		c := column{
			tally: &s.tallies[i], field: cmp.Or(field, shared.name), kind: cmp.Or(wanted, existing, shared.kind),
			told: wanted != "", fixed: wanted != "" || existing != "", whole: shared.inexact, way: undecided,
		}
		if existing == integerType && wanted == "" {
			c.kind = floatType // Only the indexer knows whether the field may widen.
		}
		if existing == "" && (c.kind == keywordType || c.kind == pathType || c.kind == textType && shared.hasDates) {
			declare = append(declare, client.Field{Name: c.field, Type: c.kind})
		}
		columns[i] = c
	}
	for _, name := range slices.Sorted(maps.Keys(unused)) {
		f.warn(at, "--type names %q, but there is no such column", name)
	}
	if err := f.settleSpellings(columns, s.separator); err != nil {
		return nil, err
	}
	if len(declare) > 0 && f.Declare != nil {
		if err := f.Declare(declare); err != nil {
			return nil, &FileError{Line: at, Err: err}
		}
	}
	return columns, nil
}

// settleSpellings lets a column go by its own values, and else by the others of its type if they agree.
func (f *file) settleSpellings(columns []column, separator byte) error {
	var numbers, dates [2]bool
	shown := func(c *column) *[2]bool {
		if c.kind == dateType {
			return &dates
		}
		return &numbers
	}
	for i := range columns {
		if c := &columns[i]; c.evidenceFor() != nil {
			if c.way = c.evidenceFor().favours(); c.way != undecided {
				shown(c)[c.way] = true
			}
		}
	}
	for i := range columns {
		c := &columns[i]
		if c.evidenceFor() == nil || c.way != undecided {
			continue
		}
		switch ways, open := shown(c), c.evidenceFor().twoWays; {
		case ways[0] && !ways[1]:
			c.way = 0
		case ways[1] && !ways[0]:
			c.way = 1
		case open.line == 0:
		case isNumeric(c.kind) && separator != ';' && !ways[decimalComma] && !strings.Contains(open.cell, ","):
			// Where the point stands between thousands, spreadsheets put semicolons between cells.
			if c.way = decimalPoint; separator != ',' {
				f.warn(open.line, "in the column %.40q, %q is read as a fraction; if the point marks thousands, add --decimal comma", c.field, open.cell)
			}
		default:
			return &FileError{Line: open.line, Err: c.ambiguity(open.cell, f.Options)}
		}
	}
	return nil
}

func (c *column) readings(cell string, opts *Options) [2]reading {
	if c.kind == dateType {
		return opts.dates(cell)
	}
	return opts.numbers(cell)
}

func (c *column) ambiguity(cell string, opts *Options) error {
	flags := "--decimal point or --decimal comma"
	if c.kind == dateType {
		flags = "--date-order dmy or --date-order mdy"
	}
	both := c.readings(cell, opts)
	return fmt.Errorf("in the column %.40q, %q may be %s or %s; say which with %s", c.field, cell, both[0].value, both[1].value, flags)
}
