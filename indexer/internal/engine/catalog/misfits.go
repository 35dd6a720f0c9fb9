package catalog

import (
	"bytes"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Misfits counts the stored values that do not fit a field, and so are left out of it.
type Misfits struct {
	Field  string `json:"field"`
	Values int64  `json:"values"`
	// ID is the least id of a document with such a value, and Reason says what is wrong with that value.
	ID     string `json:"id"`
	Reason string `json:"reason,omitempty"`
}

// Misfits returns those of each field that has any among the live documents of the sources.
func (c *Catalog) Misfits(sources []segment.Source, fields []mapping.Field) ([]Misfits, error) {
	var (
		all    []Misfits
		parser document.Parser
	)
	for _, field := range fields {
		values, id := countMisfits(sources, field)
		if values == 0 {
			continue
		}
		found := Misfits{Field: field.Name, Values: values, ID: string(id)}
		source, err := c.Store.Get(id, store.Latest)
		// The document may have been deleted since it was indexed.
		if err == nil && len(source) > 0 {
			found.Reason, err = parser.Misfit(source, field)
		}
		if err != nil {
			return nil, err
		}
		all = append(all, found)
	}
	return all, nil
}

func countMisfits(sources []segment.Source, field mapping.Field) (values int64, leastID []byte) {
	name := field.MisfitsName()
	for _, source := range sources {
		s := source.Segment
		column, leastRank := &s.Field(name, mapping.Boolean).Column, s.Docs()
		for entry := range column.Len() {
			if doc := column.Doc(entry); !source.Excluded.Contains(doc) {
				values++
				leastRank = min(leastRank, int(s.Rank(doc)))
			}
		}
		if leastRank == s.Docs() {
			continue
		}
		if id := s.AppendID(nil, s.DocAt(leastRank)); leastID == nil || bytes.Compare(id, leastID) < 0 {
			leastID = id
		}
	}
	return values, leastID
}
