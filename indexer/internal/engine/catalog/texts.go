package catalog

import (
	"context"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// readTexts is the segment.TextReader of the catalog's segments. It passes over the dead versions that the store has dropped.
func (c *Catalog) readTexts(ctx context.Context, s *segment.Segment, source string, visit func(doc uint32, text []byte) error) error {
	const batchDocs = 4096
	if err := c.scheduler.loading.acquire(ctx); err != nil {
		return err
	}
	defer c.scheduler.loading.release()
	documents, err := c.Store.Pin()
	if err != nil {
		return err
	}
	defer documents.Release()

	var (
		parser  document.Parser
		failure error
	)
	for first := 0; first < s.Docs() && failure == nil; first += batchDocs {
		if err := ctx.Err(); err != nil {
			return err
		}
		if c.scheduler.Conditions().LowMemory {
			return errcode.Errorf(errcode.Busy, "field %q cannot be loaded for a sort, a group or a comparison while %s; ask again shortly", source, lowMemory)
		}
		docs, places := findStored(documents, s, first, min(first+batchDocs, s.Docs()))
		err := documents.Read(places, func(i int, stored []byte) {
			// A stored document has been parsed before, and one that cannot be has no values in the index either.
			_ = parser.Texts(stored, func(name string, text []byte) {
				if failure == nil && name == source && len(text) > 0 {
					failure = visit(docs[i], text)
				}
			})
		})
		if err != nil {
			return err
		}
	}
	return failure
}

// findStored returns the segment's documents from first up to end that the store has, with their places.
func findStored(documents *store.Pin, s *segment.Segment, first, end int) (docs []uint32, places []store.Place) {
	for doc := uint32(first); doc < uint32(end); doc++ {
		if place := documents.Find(s.AppendID(nil, doc), s.Sequence(doc)); place.Size > 0 {
			docs, places = append(docs, doc), append(places, place)
		}
	}
	return docs, places
}

// lendTexts gives the segments of a view their way to the documents, before the view is published.
func (c *Catalog) lendTexts(view *View) {
	for _, p := range view.parts {
		p.Segment.SetTextReader(c.readTexts)
	}
}
