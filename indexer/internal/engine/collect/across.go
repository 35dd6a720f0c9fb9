package collect

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

// Collection is one of several that a search is about.
type Collection struct {
	Name    string
	Mapping mapping.Mapping
}

// Across returns the request with one type for each of its fields, so that the results of several collections can be merged.
// Integers and floats go together as floats. Any other two types are a *query.Error.
func (r Request) Across(collections []Collection) (Request, error) {
	r.Sort, r.Facets = slices.Clone(r.Sort), slices.Clone(r.Facets)
	for i := range r.Sort {
		if err := r.Sort[i].unify(collections, "sort"); err != nil {
			return r, err
		}
	}
	for i := range r.Facets {
		if err := r.Facets[i].unify(collections, "group"); err != nil {
			return r, err
		}
	}
	return r, nil
}

func (f *SortField) unify(collections []Collection, purpose string) error {
	if f.Field == ScoreField && purpose == "sort" {
		return nil
	}
	first := "" // the collection that gave f.As
	for _, c := range collections {
		field, ok, err := search.FieldNamed(c.Mapping, f.Field)
		typ := field.Type.Indexed()
		switch {
		case err != nil:
			return query.Errorf(0, "in the collection %q: %v", c.Name, err)
		case !ok:
		case first == "":
			first, f.As = c.Name, typ
		case typ == f.As:
		case isNumber(typ) && isNumber(f.As):
			f.As = mapping.Float
		default:
			return query.Errorf(0, "cannot %s by %.300q: it has the type %s in the collection %q, and %s in %q; search them apart, or give it one type",
				purpose, f.Field, f.As, first, typ, c.Name)
		}
	}
	if first == "" {
		return query.Errorf(0, "cannot %s by %.300q: none of the collections has such a field", purpose, f.Field)
	}
	return nil
}

func isNumber(t mapping.Type) bool { return t == mapping.Integer || t == mapping.Float }
