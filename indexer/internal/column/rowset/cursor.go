package rowset

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
)

// cursor is one at its home.
type cursor struct {
	*order
	keeper     *Keeper
	collection string
	status     client.CursorStatus
	remotes    []Remote
	chapters   []*collect.Grouper
	account    *account
	stop       context.CancelFunc
	jobs       sync.WaitGroup

	// reading is held through a read, and guards gaps: by chapter, the index before which its last read ended.
	reading *semaphore.Weighted
	gaps    map[client.Bookmark]int
}

// Opening is a cursor whose parts are kept.
type Opening struct {
	Collection, ID string
	Parts          []Remote
	Chapters       []*collect.Grouper
	Limit          int
	Life           time.Duration
	Stale          bool
}

// Admit returns an error if this row has no room for another cursor.
func (k *Keeper) Admit() error {
	if k.cursors.len() >= MaxCursors {
		return k.cursors.full()
	}
	return nil
}

// Open makes this row the home of a cursor. It takes over the parts.
func (k *Keeper) Open(ctx context.Context, o Opening) (_ client.CursorStatus, err error) {
	c := &cursor{
		order: &order{levels: make([][]group, len(o.Chapters))}, keeper: k, collection: o.Collection, status: client.CursorStatus{ID: o.ID, Stale: o.Stale},
		chapters: o.Chapters, reading: semaphore.NewWeighted(1), gaps: map[client.Bookmark]int{},
	}
	var empty []Remote
	for _, p := range o.Parts {
		c.status.Total, c.status.MaxScore, c.hits = c.status.Total+p.Total, max(c.status.MaxScore, p.MaxScore), c.hits+p.Rows
		if p.Rows > 0 {
			c.remotes = append(c.remotes, p)
		} else {
			empty = append(empty, p)
		}
	}
	k.Drop(empty)
	if o.Limit > 0 {
		c.hits = min(c.hits, o.Limit)
	}
	background, stop := context.WithCancel(context.WithoutCancel(ctx))
	c.stop = stop
	if err = c.start(background); err == nil && len(c.chapters) > 0 {
		err = c.await(ctx, c.hits)
	}
	if err != nil {
		c.close()
		return client.CursorStatus{}, err
	}
	return c.describe(), k.cursors.put(o.ID, c, o.Life)
}

func (c *cursor) start(ctx context.Context) (err error) {
	if c.account, err = c.keeper.budget.open(nil); err != nil {
		return err
	}
	c.jobs.Go(func() {
		for notify.Pause(ctx, touchInterval) {
			c.keeper.touch(ctx, c.remotes, false)
		}
	})
	if len(c.remotes) > 1 {
		if err := c.account.reserve(5 * int64(c.hits)); err != nil {
			return err
		}
		c.parts, c.indexes = make([]uint8, c.hits), make([]uint32, c.hits)
	} else if len(c.chapters) == 0 {
		c.ordered.Store(int64(c.hits))
		return nil
	}
	more := func(p Remote, from int) ([]byte, error) {
		reply, err := keysCall.Call(ctx, c.keeper.endpoint, p.Target, &partRequest{ID: p.ID, From: from})
		if err != nil {
			return nil, Lost(ctx, err)
		}
		return reply.Data, nil
	}
	c.jobs.Go(func() { c.build(c.remotes, c.chapters, more, c.account.reserve) })
	return nil
}

func (c *cursor) close() {
	c.stop()
	c.jobs.Wait()
	c.keeper.Drop(c.remotes)
	if c.account != nil {
		c.account.close()
	}
}

func (c *cursor) describe() client.CursorStatus {
	status := c.status
	status.Hits, status.Ordered = c.hits, int(c.ordered.Load())
	return status
}

// Use is a request to a cursor's home. At most one of its last fields is set; with none it asks for the status.
type Use struct {
	Collection string `json:"collection"`
	ID         string `json:"id"`
	// Limit bounds the bytes of rows. If not even one fits, the error is TooLarge. With Single, one is enough.
	Limit  int  `json:"limit"`
	Single bool `json:"single,omitempty"`

	Close    bool                `json:"close,omitempty"`
	Rows     *client.RowsRequest `json:"rows,omitempty"`
	Restart  *client.Bookmark    `json:"restart,omitempty"`
	Position *client.Bookmark    `json:"position,omitempty"`
	Compare  *[2]client.Bookmark `json:"compare,omitempty"`
	Find     *client.FindRequest `json:"find,omitempty"`
	Value    *Piece              `json:"value,omitempty"`
}

// Piece names a part of a hit's value.
type Piece struct {
	Bookmark client.Bookmark `json:"bookmark"`
	Field    string          `json:"field"`
	Offset   int             `json:"offset"`
	Length   int             `json:"length"`
}

// UseCursor returns the JSON of the reply to the user, or nothing for Close and Restart.
const UseCursor rpc.Method[Use, Raw] = "cursor"

func (k *Keeper) use(ctx context.Context, u *Use) (*Raw, error) {
	c, done, ok := k.cursors.take(u.ID)
	if ok {
		defer done()
	}
	ok = ok && c.collection == u.Collection
	switch {
	case u.Close && ok:
		k.cursors.drop(u.ID)
	case !u.Close && !ok:
		return nil, errGone()
	}
	if u.Close {
		return &Raw{}, nil
	}
	reply, err := c.serve(ctx, u)
	if err != nil || reply == nil {
		return &Raw{}, err
	}
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false) // Documents come back as they were fed.
	err = encoder.Encode(reply)
	return &Raw{rpc.Payload{Data: out.Bytes()}}, err
}

func (c *cursor) serve(ctx context.Context, u *Use) (any, error) {
	switch {
	case u.Rows != nil:
		return c.read(ctx, u)
	case u.Restart != nil:
		return nil, c.restart(ctx, *u.Restart)
	case u.Position != nil:
		r, err := c.row(*u.Position)
		if err != nil {
			return nil, err
		}
		return c.position(r), nil
	case u.Compare != nil:
		return c.compare(u.Compare[0], u.Compare[1])
	case u.Find != nil:
		return c.find(ctx, u.Find.IDs)
	case u.Value != nil:
		return c.value(ctx, *u.Value)
	}
	if failure := c.failure.Load(); failure != nil {
		return nil, *failure
	}
	return c.describe(), nil
}

func (c *cursor) restart(ctx context.Context, b client.Bookmark) error {
	if _, err := c.chapter(b); err != nil {
		return err
	}
	if err := c.reading.Acquire(ctx, 1); err != nil {
		return err
	}
	defer c.reading.Release(1)
	delete(c.gaps, b)
	return nil
}

// maxPlaces bounds the reply to a find. A document has a place in each of its chapters.
const maxPlaces = 10 * client.MaxCursorRows

func (c *cursor) find(ctx context.Context, ids []string) (client.FindReply, error) {
	reply := client.FindReply{Places: []client.Place{}}
	if len(ids) > client.MaxCursorRows {
		return reply, errcode.Errorf(errcode.Invalid, "at most %d documents can be found at a time", client.MaxCursorRows)
	}
	if err := c.await(ctx, c.hits); err != nil {
		return reply, err
	}
	found := make([]map[uint32]string, len(c.remotes))
	err := eachRemote(c.remotes, func(i int, p Remote) error {
		indexes, err := findCall.Call(ctx, c.keeper.endpoint, p.Target, &partRequest{ID: p.ID, IDs: ids})
		if err == nil {
			found[i] = *indexes
		}
		return Lost(ctx, err)
	})
	for hit := 0; hit < c.hits && err == nil && slices.ContainsFunc(found, func(f map[uint32]string) bool { return len(f) > 0 }); hit++ {
		part, index := c.at(hit)
		if id, ok := found[part][index]; ok {
			r := row{len(c.levels), hit}
			delete(found[part], index)
			reply.Places = append(reply.Places, client.Place{ID: id, Bookmark: c.bookmark(r), Positions: c.positions(r)})
			if len(reply.Places) > maxPlaces {
				err = errcode.Errorf(errcode.Invalid, "the documents have more than %d places; ask for fewer", maxPlaces)
			}
		}
	}
	return reply, err
}

func (c *cursor) value(ctx context.Context, piece Piece) (*client.ValuePiece, error) {
	r, err := c.row(piece.Bookmark)
	if err != nil || r.level != len(c.levels) {
		return nil, errcode.Errorf(errcode.Invalid, "the cursor has no hit with the bookmark %d", piece.Bookmark)
	}
	if err := c.await(ctx, r.index+1); err != nil {
		return nil, err
	}
	part, index := c.at(r.index)
	p := c.remotes[part]
	reply, err := valueCall.Call(ctx, c.keeper.endpoint, p.Target, &partRequest{ID: p.ID, Value: valueName{index, piece.Field}, From: piece.Offset, Limit: piece.Length})
	return reply, Lost(ctx, err)
}
