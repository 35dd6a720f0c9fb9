package extract

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// maxColumns is the number of fields that a collection can have, and one for the id.
const maxColumns = 1001

// name gives each column a name of its own, and finds the one with the id.
func (s *survey) name(opts *Options) error {
	at := max(s.header.line, 1)
	if n := extent(s.header.cells); n > maxColumns {
		return &FileError{Line: at, Err: fmt.Errorf("the table has %d columns, and a collection can have %d fields", n, maxColumns-1)}
	}
	taken := map[string]bool{}
	for _, cell := range s.header.cells {
		taken[cleanText(cell)] = false
	}
	for i, cell := range s.header.cells[:min(len(s.header.cells), maxColumns)] {
		first := cmp.Or(cleanText(cell), fmt.Sprint("column_", i+1))
		name := first
		for n := 2; ; n++ {
			if used, inHeader := taken[name]; !used && (!inHeader || name == cleanText(cell)) {
				break
			}
			name = fmt.Sprint(first, "_", n)
		}
		taken[name] = true
		s.names = append(s.names, name)
	}
	s.idColumn = -1
	if opts.MakeIDs {
		return nil
	}
	wanted := cmp.Or(opts.IDField, "id")
	if s.idColumn = s.columnNamed(wanted); s.idColumn < 0 && opts.IDField != "" {
		s.idColumn = slices.IndexFunc(s.names, func(name string) bool { return nameKey(name) == nameKey(wanted) })
	}
	if s.idColumn < 0 && opts.IDField != "" {
		return &FileError{Line: at, Err: fmt.Errorf("there is no column %q to take the ids from, only %.200s", wanted, strings.Join(s.names, ", "))}
	}
	return nil
}

// columnNamed finds a column by its exact name, or else by that in any letter case.
func (s *survey) columnNamed(wanted string) int {
	if at := slices.Index(s.names, wanted); at >= 0 {
		return at
	}
	return slices.IndexFunc(s.names, func(name string) bool { return strings.EqualFold(name, wanted) })
}

func cleanText(cell string) string { return norm.NFC.String(strings.Join(strings.Fields(cell), " ")) }

// key identifies a column across tables and among fields. It is loose unless two columns would then be one.
func (s *survey) key(column int) string {
	if s.keys == nil {
		uses := map[string]int{}
		for _, name := range s.names {
			s.keys = append(s.keys, nameKey(name))
			uses[nameKey(name)]++
		}
		for i, key := range s.keys {
			if uses[key] > 1 {
				s.keys[i] = " " + s.names[i] // No loose key has a space.
			}
		}
	}
	return s.keys[column]
}

// typeTable finds the entry for a column in a map from names to types.
type typeTable struct {
	types map[string]string
	byKey map[string]string
}

func newTypeTable(types map[string]string) typeTable {
	t := typeTable{types, map[string]string{}}
	for _, name := range slices.Sorted(maps.Keys(types)) {
		t.byKey[nameKey(name)] = name
	}
	return t
}

// find returns the name as the map spells it, and its type, or two empty strings.
func (t typeTable) find(name, key string) (spelled, kind string) {
	if kind, ok := t.types[name]; ok {
		return name, kind
	}
	if spelled, ok := t.byKey[key]; ok {
		return spelled, t.types[spelled]
	}
	return "", ""
}
