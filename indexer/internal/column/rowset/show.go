package rowset

import (
	"cmp"
	"context"
	"errors"

	"golang.org/x/sync/semaphore"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// ErrNoDocument means that a store no longer has the version of a hit.
var ErrNoDocument = errors.New("the document of a hit is gone")

// largeDocumentBytes is the size from which a document is unpacked only under largeReads, however little of it is shown.
const largeDocumentBytes = 1 << 20

// highlightBytes bounds the documents that are highlighted before the size of the result is looked at, which can be many times theirs.
const highlightBytes = 128 << 10

var largeReads = semaphore.NewWeighted(2)

// BadQuery gives the engine's error for a user's query its code and position.
func BadQuery(err error) error {
	if bad, ok := errors.AsType[*query.Error](err); ok {
		return &errcode.Error{Code: errcode.Invalid, Message: bad.Error(), Position: bad.Position}
	}
	return err
}

// Shown carries hits from one row to another, with their documents apart from the JSON.
type Shown struct {
	Hits  []present.Hit `json:"hits,omitempty"`
	Sizes []int         `json:"sizes,omitempty"`
	rpc.Payload
}

func (s *Shown) add(hit present.Hit) {
	s.Sizes, s.Data = append(s.Sizes, len(hit.Document)), append(s.Data, hit.Document...)
	hit.Document = nil
	s.Hits = append(s.Hits, hit)
}

// Unpack returns the hits with their documents.
func (s *Shown) Unpack() []present.Hit {
	data := s.Data
	for i, size := range s.Sizes {
		s.Hits[i].Document, data = data[:size:size], data[size:]
	}
	return s.Hits
}

// Show presents as many of the hits, from the first on, as fit in limit bytes.
func Show(ctx context.Context, documents *store.Pin, p *present.Presenter, hits []collect.Hit, limit int) (*Shown, error) {
	shown := &Shown{}
	for len(hits) > 0 {
		next, err := presentSome(ctx, documents, p, hits, limit)
		if err != nil || len(next) == 0 {
			return shown, err
		}
		for i := range next {
			limit -= present.Size(&next[i])
			if limit < 0 {
				return shown, nil
			}
			shown.add(next[i])
		}
		hits = hits[len(next):]
	}
	return shown, nil
}

// presentSome takes the first hits whose stored documents fit the limit, and at least one unless that cannot fit either.
func presentSome(ctx context.Context, documents *store.Pin, p *present.Presenter, hits []collect.Hit, limit int) (next []present.Hit, err error) {
	var places []store.Place
	largest := 0
	if p.Highlights() {
		limit = min(limit, highlightBytes)
	}
	for _, hit := range hits {
		if p.Reads() {
			place := documents.Find([]byte(hit.ID), hit.Sequence)
			if place.Size == 0 {
				return nil, ErrNoDocument
			}
			limit -= place.Size
			if limit < 0 && (p.Whole() && !p.Highlights() || len(places) > 0) {
				break
			}
			places, largest = append(places, place), max(largest, place.Size)
		}
		next = append(next, present.Hit{ID: hit.ID, Score: hit.Score})
	}
	if largest >= largeDocumentBytes {
		if err := largeReads.Acquire(ctx, 1); err != nil {
			return nil, err
		}
		defer largeReads.Release(1)
	}
	readErr := documents.Read(places, func(i int, document []byte) {
		if err == nil {
			err = p.Show(ctx, &next[i], document)
		}
	})
	return next, cmp.Or(readErr, err)
}
