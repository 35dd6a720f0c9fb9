package gateway_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func TestBadMessagesGetTheirErrorsAndHarmNobody(t *testing.T) {
	t.Parallel()
	w := newWorld(t, map[string]string{"docs/a.txt": "word"})
	bystander := w.connect(t, wire.WSP, colleague)
	bystander.start(sortedBy(word("word"), name), name)
	for _, protocol := range protocols {
		t.Run("out of order in "+protocol.String(), func(t *testing.T) { outOfOrder(t, w.open(t, protocol, stranger)) })
		t.Run("damaged in "+protocol.String(), func(t *testing.T) { damaged(t, w.connect(t, protocol, stranger)) })
	}

	conn := w.socket(t, wire.WSP)
	must(conn.Write([]byte("\x00\x00\x00\x04HTTP")))(t)
	if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("a bad hand-over gave %v", err)
	}
	equal(t, "the bystander's rows", bystander.rest(0), []string{"a.txt"})
}

func outOfOrder(t *testing.T, p *peer) {
	query, next := sortedBy(word("word"), name), wire.Seek{Kind: wire.SeekNext}
	p.refused(wire.InvalidParameter, 0x99, nil)
	p.refused(wire.InvalidParameter, wire.SendNotify, nil)
	p.refused(wire.InvalidParameter, wire.CreateQuery, query)
	p.refused(wire.InvalidParameter, wire.CIState, &wire.State{Size: wire.StateSize})
	p.refused(p.either(wire.InvalidArgument, wire.InvalidParameter), wire.FindIndices, &wire.FindIndicesIn{})
	p.refused(p.either(wire.InvalidParameter, wire.StatusAccessDenied), wire.SetCatalogState, &wire.SetCatalogStateIn{})
	equal(t, "another catalog", p.exchange(p.message(wire.Connect, p.hello("web"))).status(), p.either(wire.CatalogNotFound, wire.NoCatalog))

	hello := p.message(wire.Connect, p.hello("System"))
	hello[8]++
	equal(t, "a wrong checksum", p.exchange(hello).status(), wire.InvalidParameter)
	old := p.hello("System")
	old.Version = 5
	p.refused(p.either(wire.InvalidParameterMix, wire.InvalidParameter), wire.Connect, old)
	p.connect().refused(wire.InvalidParameter, wire.Connect, p.hello("System"))
	p.refused(wire.InvalidParameter, wire.CIState, &wire.State{})
	p.refused(wire.InvalidParameter, wire.GetNotify, nil)
	p.refused(p.either(wire.Fail, wire.InvalidParameter), wire.GetQueryStatus, &wire.Word{Value: 1})

	unsigned := p.message(wire.CreateQuery, &wire.CreateQueryIn{Restriction: new(is(unknown, "a"))})
	clear(unsigned[8:12])
	equal(t, "no checksum", p.exchange(unsigned).status(), p.either(wire.NotFound, wire.InvalidParameter))
	p.cursor, p.columns = p.ask(wire.CreateQuery, query).words()[2], 1
	p.refused(wire.InvalidParameter, wire.CreateQuery, query)
	p.refused(wire.BadBindings, wire.SetBindings, &wire.SetBindingsIn{Cursor: p.cursor, RowSize: 8, Columns: []wire.Column{{Type: wire.I4}}})
	p.refused(p.either(wire.Unexpected, wire.Fail), wire.GetRows, p.rowsRequest(1, next))
	p.refused(p.either(wire.BadBookmark, wire.Fail), wire.GetApproximatePosition, &wire.PositionIn{Cursor: p.cursor, Bookmark: 9})
	p.refused(p.either(wire.BadChapter, wire.Fail), wire.RestartPosition, &wire.RestartPositionIn{Cursor: p.cursor, Chapter: 9})
	p.refused(p.either(wire.InvalidParameter, wire.Fail), wire.StopAsynch, &wire.Word{Value: p.cursor})
	p.bind(p.cursor, wire.Column{Property: name})
	large := p.rowsRequest(1, next)
	large.BufferSize++
	p.refused(wire.InvalidParameter, wire.GetRows, large)

	p.cursor++
	p.refused(wire.Fail, wire.RatioFinished, &wire.RatioFinishedIn{Cursor: p.cursor})
	p.refused(wire.Fail, wire.SetBindings, &wire.SetBindingsIn{Cursor: p.cursor})
	p.refused(p.either(wire.InvalidParameter, wire.Fail), wire.GetRows, p.rowsRequest(1, next))
	p.refused(p.either(wire.InvalidParameter, wire.Fail), wire.FreeCursor, &wire.Word{Value: p.cursor})
	p.cursor--
	equal(t, "the rows after all that", p.rest(0), []string{"a.txt"})

	check(t, pipe.Write(p.conn, p.message(wire.Disconnect, nil)))
	query.Options = wire.OptionAsynchronous
	if p.connect().start(query, name); p.protocol == wire.MCIS {
		p.ask(wire.StopAsynch, &wire.Word{Value: p.cursor})
	}
	equal(t, "the rows of a second connection", p.rest(0), []string{"a.txt"})
}

// damaged wants a reply to each message, whatever has become of it.
func damaged(t *testing.T, p *peer) {
	for _, message := range [][]byte{nil, {0xCA}, make([]byte, 15), slices.Repeat([]byte{0xFF}, 0xFFFF)} {
		equal(t, "a scrap", p.exchange(message).status(), wire.InvalidParameter)
	}
	query := sortedBy(word("word"), name, size)
	query.Categories = []wire.Category{{Columns: []uint32{1}}}
	p.start(query, name, entryID)
	for kind, body := range map[wire.Kind]wire.Body{
		wire.GetRows:                p.rowsRequest(2, wire.Seek{Kind: wire.SeekAt, Bookmark: 2}),
		wire.FetchValue:             &wire.FetchValueIn{Document: 1, Chunk: 8, Property: &name},
		wire.CompareBookmarks:       &wire.CompareBookmarksIn{Cursor: p.cursor, Chapter: 1, First: 2, Second: 2},
		wire.GetApproximatePosition: &wire.PositionIn{Cursor: p.cursor, Chapter: 1, Bookmark: 2},
		wire.FindIndices:            &wire.FindIndicesIn{Documents: []uint32{1}, Previous: []uint32{1}},
	} {
		random := rand.New(rand.NewPCG(1, uint64(kind)))
		for range 100 {
			message := p.message(kind, body)
			le.PutUint32(message[16+4*random.IntN(len(message)/4-4):], []uint32{0, 1, 3, 4, 0x4000, 1 << 31, 1<<32 - 3, 1<<32 - 1}[random.IntN(8)])
			equal(t, "the kind of the reply", p.exchange(signed(message)).kind(), kind)
		}
	}
}
