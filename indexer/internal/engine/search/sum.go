package search

import "github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"

// fieldName and termName identify an entry of Statistics whatever mapping the query is bound to.
type (
	fieldName struct {
		name string
		typ  mapping.Type
	}
	termName struct {
		field fieldName
		key   string
		// repeat counts the query's earlier terms with the same field and key, which may stand for other forms.
		repeat int
	}
)

// SumCollections adds up the statistics of one query in several collections, so that it scores as if they were one.
// The query is bound to each collection's mapping, and may search other fields in each. So each gets the sums in its own order.
func SumCollections(queries []*Query, shares []Statistics) []Statistics {
	var docs int64
	fields, terms := map[fieldName]FieldStatistics{}, map[termName]int64{}
	for i, q := range queries {
		docs += shares[i].Docs
		for j, share := range shares[i].Fields {
			sum := fields[q.fieldName(j)]
			fields[q.fieldName(j)] = FieldStatistics{sum.Docs + share.Docs, sum.Length + share.Length}
		}
		names := q.termNames()
		for j, share := range shares[i].Terms {
			terms[names[j]] += share
		}
	}
	sums := make([]Statistics, len(queries))
	for i, q := range queries {
		sums[i].Docs = docs
		for j := range q.fields {
			sums[i].Fields = append(sums[i].Fields, fields[q.fieldName(j)])
		}
		for _, name := range q.termNames() {
			sums[i].Terms = append(sums[i].Terms, terms[name])
		}
	}
	return sums
}

func (q *Query) fieldName(index int) fieldName {
	return fieldName{q.fields[index].Name, q.fields[index].Type.Indexed()}
}

func (q *Query) termNames() []termName {
	names, seen := make([]termName, len(q.terms)), map[termName]int{}
	for i, term := range q.terms {
		first := termName{field: q.fieldName(term.field), key: string(term.key)}
		names[i] = termName{first.field, first.key, seen[first]}
		seen[first]++
	}
	return names
}
