package column

import (
	"context"
	"sync"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/rights"
)

// The calls that carry a query. Any row serves Search and Fetch, and only a master Purge.
var (
	Search = QueryMethod[SearchRequest, SearchReply]{"search-parsed", callLegacySearch}
	Fetch  = QueryMethod[FetchRequest, rowset.Shown]{"fetch-parsed", callLegacyFetch}
	Purge  = QueryMethod[PurgeRequest, PurgeReply]{"purge-parsed", callLegacyPurge}
)

func (row *Row) registerQueries() {
	searchRow, fetchRow, purgeMaster := rpc.Bind(row.member, (*member).search), rpc.Bind(row.member, (*member).fetch), rpc.Bind(row.master, (*master).purge)
	known := &knownMappings{own: row.Schema, sent: map[string]mapping.Mapping{}}
	Search.handle(row.Endpoint, known, searchRow)
	Fetch.handle(row.Endpoint, known, fetchRow)
	Purge.handle(row.Endpoint, known, purgeMaster)
	serveLegacy(row.Endpoint, searchRow, fetchRow, purgeMaster)
}

// Selection says which documents a search, a cursor, a watch or a deletion is about.
type Selection struct {
	Node query.Node `json:"-"`
	// Reader, unless it is nil, hides the files that a user may not read.
	Reader *rights.Reader `json:"reader,omitempty"`
	// Legacy is the same selection as the first release spells it, or nil if the frontend has no such spelling.
	// If it is set, a call to another row goes in that release's form. The router clears it once all rows know better.
	Legacy *client.Selection `json:"-"`
}

// Question is a query about a collection, under a version of its mapping.
type Question struct {
	state.Subject
	Selection
	Schema mapping.Mapping `json:"-"`
}

func (q *Question) question() *Question { return q }

func (q *Question) prepare(strict bool) (*search.Query, error) {
	return search.Prepare(q.Schema, q.Node, search.Options{Filter: q.Reader.Filter(q.Schema), Strict: strict})
}

// For returns as much of the question as a fetch needs for a shape. A highlight needs all of it,
// and chosen fields need the mapping for their spelling.
func (q Question) For(shape present.Shape) Question {
	if shape.Highlight != nil {
		return q
	}
	needed := Question{Subject: q.Subject, Selection: Selection{Node: query.All{}}}
	if q.Legacy != nil {
		needed.Legacy = &client.Selection{}
	}
	if len(shape.Fields) > 0 {
		needed.Schema = q.Schema
	}
	return needed
}

// QueryMethod is a call whose request embeds a Question. The query travels in the engine's
// binary form, and the mapping as its version. Only a row that lacks that version is sent the mapping.
type QueryMethod[Request, Reply any] struct {
	method     rpc.Method[envelope[Request], Reply]
	callLegacy func(context.Context, *rpc.Endpoint, rpc.Target, *Request) (*Reply, error)
}

// envelope is the request of a QueryMethod, with the encoded query as its payload.
type envelope[Request any] struct {
	Request *Request         `json:"request"`
	Version uint64           `json:"version"`
	Mapping *mapping.Mapping `json:"mapping,omitempty"`
	rpc.Payload
	// local is true if the request has not left this process, and so is whole.
	local bool
}

func questionOf(request any) *Question { return request.(interface{ question() *Question }).question() }

// Call calls the method.
func (m QueryMethod[Request, Reply]) Call(ctx context.Context, e *rpc.Endpoint, target rpc.Target, request *Request) (*Reply, error) {
	q := questionOf(request)
	if e.IsOwn(target) {
		return m.method.Call(ctx, e, target, &envelope[Request]{Request: request, local: true})
	}
	if q.Legacy != nil {
		return m.callLegacy(ctx, e, target, request)
	}
	encoded, err := query.Encode(q.Node)
	if err != nil {
		return nil, err
	}
	sent := &envelope[Request]{Request: request, Version: q.Schema.Version, Payload: rpc.Payload{Data: encoded}}
	reply, err := m.method.Call(ctx, e, target, sent)
	if errcode.Is(err, errcode.NoMapping) {
		sent.Mapping = &q.Schema
		return m.method.Call(ctx, e, target, sent)
	}
	return reply, err
}

func (m QueryMethod[Request, Reply]) handle(e *rpc.Endpoint, known *knownMappings, serve func(context.Context, *Request) (*Reply, error)) {
	m.method.Handle(e, func(ctx context.Context, in *envelope[Request]) (*Reply, error) {
		if !in.local {
			if err := in.open(known); err != nil {
				return nil, err
			}
		}
		return serve(ctx, in.Request)
	})
}

// open puts the query and the mapping back into the request.
func (in *envelope[Request]) open(known *knownMappings) (err error) {
	if in.Request == nil {
		return errcode.Errorf(errcode.Invalid, "a query has come without its request")
	}
	q := questionOf(in.Request)
	if q.Node, err = query.Decode(in.Data); err != nil {
		return errcode.Wrap(errcode.Invalid, err)
	}
	if in.Mapping != nil {
		q.Schema = *in.Mapping
		known.remember(q.Collection, q.Schema)
		return nil
	}
	q.Schema, err = known.find(q.Collection, in.Version)
	return err
}

// maxSentMappings bounds the mappings that a row remembers beside its own.
const maxSentMappings = 256

// knownMappings is the mappings that a row can find by their version. A column takes a
// new version only with its next write, so until then its rows remember what they were sent.
type knownMappings struct {
	own func(collection string) mapping.Mapping

	mu   sync.Mutex
	sent map[string]mapping.Mapping
}

func (k *knownMappings) find(collection string, version uint64) (mapping.Mapping, error) {
	if version == 0 {
		return mapping.Mapping{}, nil
	}
	if own := k.own(collection); own.Version == version {
		return own, nil
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if sent := k.sent[collection]; sent.Version == version {
		return sent, nil
	}
	return mapping.Mapping{}, errcode.Errorf(errcode.NoMapping, "the row lacks version %d of the mapping of %q", version, collection)
}

func (k *knownMappings) remember(collection string, m mapping.Mapping) {
	k.mu.Lock()
	defer k.mu.Unlock()
	earlier, known := k.sent[collection]
	if !known && len(k.sent) >= maxSentMappings {
		clear(k.sent)
	}
	if m.Version > earlier.Version {
		k.sent[collection] = m
	}
}
