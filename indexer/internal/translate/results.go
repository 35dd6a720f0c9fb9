package translate

import (
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
)

// Sort reads fields that have "-" in front for falling order.
func Sort(spellings []string) (sort []collect.SortField) {
	for _, spelling := range spellings {
		name, descending := strings.CutPrefix(spelling, "-")
		sort = append(sort, collect.SortField{Field: name, Descending: descending})
	}
	return sort
}

// Groupings reads facets or chapters.
func Groupings(wire []client.Grouping) (all []collect.Grouping) {
	for _, g := range wire {
		grouping := collect.Grouping{SortField: collect.SortField{Field: g.Field, Descending: g.Descending}, Limit: g.Limit}
		for _, bound := range g.Ranges {
			grouping.Ranges = append(grouping.Ranges, string(bound))
		}
		all = append(all, grouping)
	}
	return all
}

// Shape reads what a hit should show.
func Shape(s client.Shape) present.Shape {
	return present.Shape{Documents: s.Documents, Fields: s.Fields, MaxValueBytes: s.MaxValueBytes, Highlight: (*present.Highlight)(s.Highlight)}
}

// WireHit returns a hit as a user gets it.
func WireHit(h present.Hit) client.Hit {
	hit := client.Hit{Collection: h.Collection, ID: h.ID, Score: h.Score, Document: h.Document, Deferred: h.Deferred}
	if len(h.Highlights) > 0 {
		hit.Highlights = map[string][]client.Snippet{}
	}
	for field, snippets := range h.Highlights {
		for _, snippet := range snippets {
			pieces := make(client.Snippet, len(snippet))
			for i, piece := range snippet {
				pieces[i] = client.Piece(piece)
			}
			hit.Highlights[field] = append(hit.Highlights[field], pieces)
		}
	}
	return hit
}

// WireFacet returns a facet as a user gets it.
func WireFacet(f collect.Facet) client.Facet {
	facet := client.Facet{Field: f.Field, Groups: make([]client.Group, len(f.Groups)), Others: f.Others, Missing: f.Missing}
	for i, group := range f.Groups {
		facet.Groups[i] = WireGroup(group)
	}
	return facet
}

// WireGroup returns a group as a user gets it.
func WireGroup(g collect.Group) client.Group {
	return client.Group{Value: g.Value, Range: g.Range, From: client.Value(g.From), To: client.Value(g.To), Count: g.Count}
}
