package extract

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// reviewLayout warns of the guesses that went into a table's layout.
func (t *table) reviewLayout() {
	if t.titleLine > 0 {
		t.warn(t.titleLine, "line %d is taken for the header, and what is above it for a title; --header-line names another", t.header.line)
	} else if t.unproven {
		t.warn(t.header.line, "the columns are named %.80q; if this line is not the header, add --header-line or --columns", strings.Join(t.names, ", "))
	}
	for i, name := range t.names {
		if cell := cleanText(t.header.cells[i]); name != cell && t.tallies[i].values > 0 {
			t.warn(max(t.header.line, 1), "column %d has no name of its own, and is fed as %.40q", i+1, name)
		}
	}
	if t.longLine > 0 && t.exactRows > 0 {
		t.warn(t.longLine, "this row is longer than others, and ends in empty cells; check that no cell has a %q outside quotes", t.separator)
	}
	if t.totalsLine > 0 {
		t.warn(t.totalsLine, "this looks like a row of totals; remove it if it is not to be a document")
	}
	if t.exactRows == 0 && t.longLine == 0 && !t.partial {
		t.warn(max(t.header.line, 1), "there is no sound row under this header")
	}
}

// reviewNames tells of the columns that go to a field of another spelling.
func (t *table) reviewNames() {
	var respelled []string
	for i, name := range t.names {
		if field := t.columns[i].field; field != name && nameKey(field) == nameKey(name) {
			respelled = append(respelled, fmt.Sprintf("%.40q as %.40q", name, field))
		}
	}
	if len(respelled) > 0 {
		t.warn(max(t.header.line, 1), "columns are fed under the names that the collection or another file has: %.200s", strings.Join(respelled, ", "))
	}
}

// reviewColumn warns of a column whose type may not be the one that its author had in mind.
func (f *file) reviewColumn(c *column) {
	switch own := c.tally.kind(); {
	case c.field == "":
	case c.mark.line > 0 && (c.evidenceFor() != nil || c.kind == booleanType):
		f.warn(c.mark.line, "in the column %.40q, %q and marks like it are read as no value", c.field, c.mark.cell)
	case c.fixed:
	case c.kind == floatType && c.serials == c.values && c.values > 0 && suggestsDate(c.field):
		f.warn(c.first.line, "the column %.40q is read as numbers; if %q is a spreadsheet's count of days, save the column as dates", c.field, c.first.cell)
	case c.kind != textType || own == "":
	case own != textType:
		f.warn(c.first.line, "the column %.40q is read as text, as in another file of this feed", c.field)
	case c.numbers.most() < c.values && 2*(c.numbers.most()+c.dates.most()+c.nearly) >= c.values && !c.code:
		e, what, advice := &c.numbers, "number", "--type sets another type"
		if c.dates.most() > c.numbers.most() || cmp.Or(f.dates(c.first.cell)[0], f.dates(c.first.cell)[1]).doubtful {
			e, what, advice = &c.dates, "date", "--type sets another type, and --date-order allows years of two digits"
		}
		odd := e.misfit[max(e.favours(), 0)]
		f.warn(odd.line, "the column %.40q is read as text, and will sort as text, since %.40q is not a plain %s like the others; %s", c.field, odd.cell, what, advice)
	}
}

func suggestsDate(name string) bool {
	name = strings.ToLower(name)
	return strings.Contains(name, "date") || strings.Contains(name, "time") ||
		slices.ContainsFunc([]string{"_at", "_on", "day", "created", "modified", "published"}, func(end string) bool { return strings.HasSuffix(name, end) })
}

// reviewFirst warns of values that will give a new field another type than they seem to ask for. JSON is never respelled.
func (n *identifier) reviewFirst(line int, members []Member) {
	if len(n.Types) > 0 {
		n.warn(line, "--type is for CSV and TSV, and changes nothing in JSON")
	}
	for _, m := range members {
		surprise := n.surpriseIn(m.Value)
		if surprise == "" || strings.EqualFold(m.Name, "id") {
			continue
		}
		if fields, err := n.Fields(); err == nil && fields[m.Name] == "" && n.once("type "+m.Name) {
			n.warn(line, "the field %.40q will be %s", m.Name, surprise)
		}
	}
}

// reviewNames warns of a name that the collection, or another file, spells otherwise. A later table follows the names that are new.
func (n *identifier) reviewNames(line int, members []Member) {
	known, _ := n.Fields() // If the cluster cannot be reached, the feed says so.
	spellings := map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(known)) {
		spellings[nameKey(name)] = append(spellings[nameKey(name)], name)
	}
	fresh := map[string]string{}
	for _, m := range members[:min(len(members), maxColumns)] {
		key := nameKey(m.Name)
		if key == "id" || m.Value.Kind() == '{' {
			continue
		}
		others, where := spellings[key], "the collection"
		if shared, ok := n.shared[key]; !ok {
			fresh[key] = m.Name
		} else if len(others) == 0 {
			others, where = []string{shared.name}, "another file"
		}
		if i := slices.IndexFunc(others, func(other string) bool { return other != m.Name }); i >= 0 && n.once("name "+m.Name) {
			n.warn(line, "the field %.40q is kept apart from %.40q, which %s has; if they are one, spell them alike", m.Name, others[i], where)
		}
	}
	for key, name := range fresh {
		n.shared[key] = sharedColumn{name: name}
	}
}

// surpriseIn returns the type that a value leads to and why, or "" if that is as expected.
func (o *Options) surpriseIn(value jsontext.Value) string {
	const longest = 64
	if len(value) > longest || value.Kind() != '"' && value.Kind() != '0' {
		return ""
	}
	var t tally
	if value.Kind() == '0' {
		if t.add(place{1, string(value)}, &Options{Decimal: "point"}); t.code || t.inexact && hasFraction(string(value)) {
			return fmt.Sprintf("a float, so searches will round %s; in quotes it would be exact", value)
		}
		return ""
	}
	text := unquote(value)
	switch t.add(place{1, text}, o); {
	case t.kind() == dateType && !isISODate(text[:min(len(text), len(time.DateOnly))]):
		return fmt.Sprintf("text, since %q is not written as 2024-01-31", text)
	case t.kind() == floatType && t.fraction:
		return fmt.Sprintf("text, since %q is in quotes", text)
	case t.mark.line > 0:
		return fmt.Sprintf("text, since %q is a string; for no value, write null", text)
	}
	return ""
}
