package gateway_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

var le = binary.LittleEndian

func property(set string, id uint32) wire.Property {
	return wire.Property{Set: wire.ParseGUID(set), ID: id}
}

const (
	storageSet = "B725F130-47EF-101A-A5F1-02608C9EEBAC"
	querySet   = "49691C90-7E17-101A-A91C-08002B2ECDA9"
	rowsetSet  = "C8B52232-5CF3-11CE-ADE5-00AA0044773D"
)

var (
	rank, entryID, all, itemURL = property(querySet, 3), property(querySet, 5), property(querySet, 6), property(querySet, 9)
	name, itemPath, size        = property(storageSet, 10), property(storageSet, 11), property(storageSet, 12)
	modified, contents, scope   = property(storageSet, 14), property(storageSet, 19), property(storageSet, 22)
	bookmark, chapter           = property(rowsetSet, 2), property(rowsetSet, 3)

	title      = property("F29F85E0-4FF9-1068-AB91-08002B27B3D9", 2)
	extension  = property("E4F10A3C-49E6-405D-8288-A23BD4EEAA6C", 100)
	kind       = property("1E3EE840-BC2B-476C-8237-2ACD1A839B22", 3)
	folder     = property("E3E0584C-B788-4A5A-BB20-7F5A44C9ACDD", 6)
	folderName = property(storageSet, 2)
	shellFlags = property("D6942081-D53B-443D-AD47-5E059D9CD27A", 2)
	omitted    = property("DE35258C-C695-4CBC-B982-38B0AD24CED0", 2)
	unknown    = property("00000000-0000-0000-0000-000000000001", 2)
)

type restriction = wire.Restriction

func node(t wire.Node, children ...restriction) restriction {
	return restriction{Type: t, Weight: 1000, Children: children}
}

func content(p wire.Property, text string, method uint32) restriction {
	return restriction{Type: wire.Content, Weight: 1000, Property: p, Text: text, Method: method, Locale: 0x409}
}

func word(text string) restriction { return content(all, text, wire.Exact) }

func compare(p wire.Property, r wire.Relation, value wire.Variant) restriction {
	return restriction{Type: wire.Comparison, Weight: 1000, Property: p, Relation: r, Value: value}
}

func is(p wire.Property, text string) restriction { return compare(p, wire.Equal, wire.String(text)) }

func like(p wire.Property, pattern string) restriction {
	return compare(p, wire.Matches, wire.String(pattern))
}

// sortedBy is a query in the order of its first property.
func sortedBy(r restriction, properties ...wire.Property) *wire.CreateQueryIn {
	return &wire.CreateQueryIn{Restriction: &r, Columns: []uint32{0}, Properties: properties, Sorts: []wire.SortSet{{Keys: []wire.Sort{{}}}}}
}

// peer is a client. It writes with the gateway's codec, but reads the replies by itself.
type peer struct {
	t        testing.TB
	protocol wire.Protocol
	conn     io.ReadWriteCloser
	narrow   bool
	// cursor is the one that has been bound last, to so many columns.
	cursor  uint32
	columns int
}

type reply []byte

func (r reply) kind() wire.Kind     { return wire.Kind(le.Uint32(r)) }
func (r reply) status() wire.Status { return wire.Status(le.Uint32(r[4:])) }

func (r reply) words() []uint32 {
	words := []uint32{}
	for rest := r[16:]; len(rest) >= 4; rest = rest[4:] {
		words = append(words, le.Uint32(rest))
	}
	return words
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

// signed fills in the checksum of MS-WSP 3.2.4.
func signed(message []byte) []byte {
	var sum uint32
	for _, word := range reply(message).words() {
		sum += word
	}
	if kind := reply(message).kind(); kind.Checksummed() {
		le.PutUint32(message[8:], (sum^0x59533959)-uint32(kind))
	}
	return message
}

const (
	baseLow, baseHigh = 0x03C924C8, 0xFEED
	// columnSize has room for a status, a length and a variant.
	columnSize = 32
)

func (p *peer) message(kind wire.Kind, body wire.Body) []byte {
	h := wire.Header{Kind: kind}
	if kind == wire.GetRows {
		h.BaseHigh = baseHigh
	}
	return signed(wire.Encode(p.protocol, h, body))
}

func (p *peer) receive() reply {
	p.t.Helper()
	return must(pipe.Read(p.conn))(p.t)
}

func (p *peer) exchange(message []byte) reply {
	p.t.Helper()
	check(p.t, pipe.Write(p.conn, message))
	return p.receive()
}

// ask is for a request that must succeed.
func (p *peer) ask(kind wire.Kind, body wire.Body) reply {
	p.t.Helper()
	r := p.exchange(p.message(kind, body))
	if r.kind() != kind || r.status().Failed() {
		p.t.Fatalf("0x%X got the reply 0x%X with the status %v", uint32(kind), uint32(r.kind()), r.status())
	}
	return r
}

func (p *peer) refused(want wire.Status, kind wire.Kind, body wire.Body) {
	p.t.Helper()
	if r := p.exchange(p.message(kind, body)); r.kind() != kind || r.status() != want || len(r) != 16 {
		p.t.Errorf("%s 0x%X got %d bytes with the status %v, want a header with %v", p.protocol, uint32(kind), len(r), r.status(), want)
	}
}

func (p *peer) hello(catalog string, more ...wire.Setting) *wire.ConnectIn {
	version := map[wire.Protocol]uint32{wire.WSP: 0x700, wire.MCIS: 8}[p.protocol]
	if !p.narrow {
		version |= 0x10000
	}
	return &wire.ConnectIn{Version: version, Remote: true, Machine: "client", User: "someone", Sets: []wire.Settings{
		{Set: wire.FrameworkSet, Values: append(more, wire.Setting{ID: wire.SettingCatalog, Value: wire.String(catalog)})},
		{Set: wire.CoreSet, Values: []wire.Setting{{ID: wire.SettingMachine, Value: wire.Variant{Type: wire.BSTR, Text: "host"}}}},
	}}
}

func (p *peer) connect(more ...wire.Setting) *peer {
	p.t.Helper()
	p.ask(wire.Connect, p.hello(`Windows\SystemIndex`, more...))
	return p
}

// start binds the innermost cursor, and returns all of them.
func (p *peer) start(query *wire.CreateQueryIn, columns ...wire.Property) []uint32 {
	p.t.Helper()
	cursors := p.ask(wire.CreateQuery, query).words()[2:]
	var bound []wire.Column
	for _, column := range columns {
		bound = append(bound, wire.Column{Property: column})
	}
	p.bind(cursors[len(cursors)-1], bound...)
	return cursors
}

func (p *peer) bind(cursor uint32, columns ...wire.Column) {
	p.t.Helper()
	for i := range columns {
		slot := func(offset, size uint16) wire.Slot {
			return wire.Slot{Used: true, Offset: uint16(i)*columnSize + offset, Size: size}
		}
		columns[i].Type, columns[i].Status, columns[i].Length, columns[i].Value = wire.Any, slot(2, 1), slot(4, 4), slot(8, 24)
	}
	p.cursor, p.columns = cursor, len(columns)
	p.ask(wire.SetBindings, &wire.SetBindingsIn{Cursor: cursor, RowSize: uint32(len(columns)) * columnSize, Columns: columns})
}

func (p *peer) free() []uint32 { return p.ask(wire.FreeCursor, &wire.Word{Value: p.cursor}).words() }

func (p *peer) rowsRequest(n uint32, seek wire.Seek) *wire.GetRowsIn {
	return &wire.GetRowsIn{
		Cursor: p.cursor, Rows: n, RowSize: uint32(p.columns) * columnSize, RowsOffset: seek.Room(), BufferSize: 0x4000, Base: baseLow, Seek: seek,
	}
}

// read returns each row as its values between bars.
func (p *peer) read(in *wire.GetRowsIn) (rows []string, r reply) {
	p.t.Helper()
	r = p.ask(wire.GetRows, in)
	for row := range r.words()[0] {
		var values []string
		for column := range uint32(p.columns) {
			cell := r[in.RowsOffset+row*in.RowSize+column*columnSize:]
			if cell[2] == 0 {
				values = append(values, p.variant(r, cell[8:]))
			} else {
				values = append(values, map[byte]string{1: "deferred", 2: "null"}[cell[2]])
			}
		}
		rows = append(rows, strings.Join(values, "|"))
	}
	return rows, r
}

func (p *peer) pointer(place []byte) (value uint64, size int) {
	if p.narrow {
		return uint64(le.Uint32(place)), 4
	}
	return le.Uint64(place), 8
}

func (p *peer) follow(r reply, place []byte) []byte {
	address, _ := p.pointer(place)
	if !p.narrow {
		address -= baseHigh << 32
	}
	return r[address-baseLow:]
}

func (p *peer) variant(r reply, place []byte) string {
	t := wire.Type(le.Uint16(place))
	if !t.IsList() {
		return p.value(r, t, place[8:])
	}
	n, width := p.pointer(place[8:])
	t &= 0xFF
	stride := max(t.Size(), map[wire.Type]int{wire.Any: 8 + 2*width, wire.LPWSTR: width, wire.BSTR: width}[t])
	var items []string
	for i := range int(n) {
		items = append(items, p.value(r, t, p.follow(r, place[8+width:])[i*stride:]))
	}
	return "[" + strings.Join(items, " ") + "]"
}

func (p *peer) value(r reply, t wire.Type, place []byte) string {
	switch t {
	case wire.Any:
		return p.variant(r, place)
	case wire.LPWSTR, wire.BSTR:
		return text(p.follow(r, place))
	case wire.I4, wire.UI4:
		return fmt.Sprint(le.Uint32(place))
	case wire.I8, wire.UI8:
		return fmt.Sprint(le.Uint64(place))
	case wire.R8:
		return fmt.Sprint(math.Float64frombits(le.Uint64(place)))
	case wire.FileTime:
		return time.Unix(int64(le.Uint64(place)/1e7)-11644473600, 0).UTC().Format(time.DateOnly)
	}
	return fmt.Sprintf("of the type 0x%X", uint16(t))
}

func text(data []byte) string {
	var units []uint16
	for ; le.Uint16(data) != 0; data = data[2:] {
		units = append(units, le.Uint16(data))
	}
	return string(utf16.Decode(units))
}

// rest reads a chapter to its end.
func (p *peer) rest(chapter uint32) (rows []string) {
	p.t.Helper()
	for {
		some, _ := p.read(p.rowsRequest(100, wire.Seek{Kind: wire.SeekNext, Chapter: chapter}))
		if rows = append(rows, some...); len(some) == 0 {
			return rows
		}
	}
}

// find returns the sorted names of the files that match.
func (p *peer) find(r restriction) string {
	p.t.Helper()
	p.start(&wire.CreateQueryIn{Restriction: &r}, name)
	defer p.free()
	return strings.Join(slices.Sorted(slices.Values(p.rest(0))), " ")
}

// searchLikeSamba sends what Samba's wspsearch does.
func (p *peer) searchLikeSamba(phrase, location string) (urls []string) {
	p.t.Helper()
	equal(p.t, "the size of the reply to connect", len(p.ask(wire.Connect, p.hello(`Windows\SystemIndex`))), 40)
	query := sortedBy(node(wire.And, node(wire.And,
		node(wire.And, node(wire.Or, word(phrase), content(all, phrase, wire.Prefix)), is(scope, location)),
		node(wire.Not, is(shellFlags, "hidden"))), node(wire.Not, is(omitted, "true"))), itemURL)
	query.Options, query.MaxResults, query.TimeoutSeconds = 0x203, 500, 60
	p.start(query, itemURL)
	found := p.ask(wire.GetQueryStatusEx, &wire.QueryStatusExIn{Cursor: p.cursor, Bookmark: wire.BookmarkFirst}).words()[8]
	for {
		some, _ := p.read(p.rowsRequest(32, wire.Seek{Kind: wire.SeekAt, Bookmark: wire.BookmarkFirst, Skip: int32(len(urls))}))
		if urls = append(urls, some...); len(some) == 0 {
			equal(p.t, "the count", int(found), len(urls))
			return urls
		}
	}
}

// fetch reads a value in pieces.
func (p *peer) fetch(document uint32, of wire.Property, chunk uint32) wire.Variant {
	p.t.Helper()
	var data []byte
	for in := (&wire.FetchValueIn{Document: document, Chunk: chunk, Property: &of}); ; in.SoFar, in.Property = uint32(len(data)), nil {
		r := p.ask(wire.FetchValue, in)
		head := r.words()
		if data = append(data, r[28:]...); int(head[0]) != len(r)-28 || head[0] > chunk || len(r) > 0x4000 {
			p.t.Fatalf("a reply of %d bytes claims a piece of %d", len(r), head[0])
		}
		if head[2] == 0 {
			return wire.Variant{}
		} else if head[1] == 0 {
			return must(wire.Deserialize(p.protocol, data))(p.t)
		}
	}
}

// numbers splits a row that starts with numbers.
func numbers(row string) (n []uint32) {
	for value := range strings.SplitSeq(row, "|") {
		var one uint32
		_, _ = fmt.Sscan(value, &one)
		n = append(n, one)
	}
	return n
}

var protocols = []wire.Protocol{wire.WSP, wire.MCIS}

func (p *peer) either(wsp, mcis wire.Status) wire.Status {
	return map[wire.Protocol]wire.Status{wire.WSP: wsp, wire.MCIS: mcis}[p.protocol]
}
