package gateway_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// draft lays out a request field by field from a specification's section 4, without the gateway's codec.
type draft []byte

// The parts of a draft, beside an int for 32 bits, a uint16, a byte, a GUID, a property, and a string for its UTF-16.
type (
	pad   int
	parts []any
	// sized writes the size of its parts at an earlier offset.
	sized struct {
		at    int
		parts parts
	}
)

func (d *draft) add(all ...any) {
	for _, part := range all {
		switch part := part.(type) {
		case int:
			*d = le.AppendUint32(*d, uint32(part))
		case uint16:
			*d = le.AppendUint16(*d, part)
		case byte:
			*d = append(*d, part)
		case wire.GUID:
			*d = append(*d, part[:]...)
		case wire.Property:
			d.add(pad(8), part.Set, 1, int(part.ID))
		case string:
			for _, unit := range utf16.Encode([]rune(part)) {
				d.add(unit)
			}
		case pad:
			*d = append(*d, make([]byte, -len(*d)&int(part-1))...)
		case parts:
			d.add(part...)
		case sized:
			start := len(*d)
			d.add(part.parts)
			le.PutUint32((*d)[part.at:], uint32(len(*d)-start))
		default:
			panic(part)
		}
	}
}

func request(kind int, body ...any) []byte {
	var d draft
	d.add(kind, 0, 0, 0, parts(body))
	return signed(d)
}

const yes, no = byte(1), byte(0)

func wide(text string) parts { return parts{0x1F, len(text) + 1, text + "\x00"} }
func bstr(text string) parts { return parts{0x08, 2*len(text) + 2, text + "\x00"} }

func setting(id int, value ...any) parts {
	return parts{pad(4), id, 0, 0, 1, pad(8), wire.GUID{}, 0, parts(value)}
}

func settings(set string, all ...any) parts {
	return parts{wire.ParseGUID(set), pad(4), len(all), parts(all)}
}

const frameworkSet, coreSet = "A9BD1526-6A80-11D0-8C9D-0020AF1D740E", "AFAFACA5-B5D1-11D0-8C62-00C04FC2DB8D"

func connectRequest(version int, machine, user, catalog, server string, extra ...any) []byte {
	return request(0xC8, version, 1, 0, 0, 0, 0, 0, 0, machine+"\x00", user+"\x00", pad(8), sized{24, parts{
		2,
		settings(frameworkSet, setting(2, wide(catalog)), setting(7, 3, 0), setting(4, 0x1003, 1, 1), setting(3, 0x101F, 1, 2, "\\\x00")),
		settings(coreSet, setting(2, bstr(server))),
	}}, pad(8), sized{32, parts{len(extra), parts(extra)}}, pad(8))
}

func phrase(weight int, p wire.Property, text string) parts {
	return parts{pad(4), 4, weight, p, len(text), text, pad(4), 0x409, 0}
}

func TestTheExampleOfMSWSP(t *testing.T) {
	t.Parallel()
	w := newTree(t, map[string]string{
		"UserA/Pictures/forest flowers.jpg": "", "UserA/Pictures/frangipani flowers.jpg": "", "UserA/Pictures/desert.jpg": "", "UserA/flowers.txt": "flowers",
	}).index(t, 4)
	p := w.serve(t, gateway.Config{Shares: []mapping.Share{{Name: "Users", Path: w.root}}}).open(t, wire.WSP, stranger)

	off := func(id int) parts { return setting(id, 0x0B, uint16(0)) }
	array := func(t int, element ...any) parts {
		return parts{0x2000 | t, uint16(1), uint16(0), 4, 1, 0, parts(element)}
	}
	hello := connectRequest(0x109, "USERA-2A", "UserA", `Windows\SYSTEMINDEX`, "USERA-4",
		settings("AA6EE6B0-E828-11D0-B23E-00AA0047FC01",
			setting(2, 3, 0), setting(3, bstr("EN")), setting(4, bstr("")), setting(5, bstr("")), setting(6, 3, 0), setting(7, 3, 0)),
		settings("A7AC77ED-F8D7-11CE-A798-0020F8008025", off(2), off(3), off(4), off(5), setting(6, bstr("")), off(8), off(14), off(10), off(12), off(13)),
		settings(coreSet, setting(2, bstr("USERA-4"))),
		settings(frameworkSet, setting(3, array(8, 4, "\\\x00")), setting(4, array(3, 1)), setting(2, bstr(`Windows\SYSTEMINDEX`))))
	equal(t, "the sizes of the two blobs", []uint32{le.Uint32(hello[24:]), le.Uint32(hello[32:])}, []uint32{340, 1124})
	r := p.exchange(hello)
	equal(t, "connect", []uint32{uint32(r.status()), r.words()[0]}, []uint32{0, 0x10109})

	r = p.exchange(request(0xCA, sized{16, parts{
		0, yes, pad(4), 1, 0,
		yes, byte(1), yes, pad(4), 1, 1000, 2,
		5, 1000, 4, scope, wide("file://UserA-4/Users/UserA/Pictures"), pad(4), 0x409,
		phrase(1000, all, "flowers"),
		no, no, pad(4), 1, 0, 0, 0, 30, 3, itemPath, scope, all, 0, 0x409,
	}}))
	equal(t, "the query", r.words(), []uint32{1, 1, r.words()[2]})
	cursor := int(r.words()[2])

	bindings := request(0xD0, cursor, 0x20, 0, 0x0A00000C, sized{24, parts{
		2,
		itemPath, 0x0C, yes, no, yes, pad(2), uint16(8), uint16(0x10), yes, pad(2), uint16(2), yes, pad(2), uint16(4),
		entryID, 0x03, yes, no, yes, pad(2), uint16(0x18), uint16(4), yes, pad(2), uint16(3), no,
	}})
	equal(t, "the size of the bindings", le.Uint32(bindings[24:]), 0x61)
	equal(t, "the reply to them", p.exchange(bindings), reply{0: 0xD0, 15: 0})

	getRows := request(0xCC, cursor, 0x14, 0x20, 0x0C, 0x20, 0x4000, 0x03C924C8, 0, 1, 0, 0)
	r = p.exchange(getRows)
	equal(t, "the rows", r.words()[:20], []uint32{
		2, 0, 0, 0,
		0, 0x7E, 0x1F, 0, 0x03C96458, 0, 1, 0,
		0, 0x86, 0x1F, 0, 0x03C963E0, 0, 2, 0,
	})
	equal(t, "their status", r.status(), wire.EndOfRowset)
	equal(t, "the first path", text(r[0x3F90:]), "file://UserA-4/Users/UserA/Pictures/forest flowers.jpg")
	equal(t, "the second path", text(r[0x3F18:]), "file://UserA-4/Users/UserA/Pictures/frangipani flowers.jpg")
	equal(t, "further rows", p.exchange(getRows).words()[0], 0)
	equal(t, "the cursors left", p.exchange(request(0xCB, cursor)).words(), []uint32{0})

	check(t, pipe.Write(p.conn, request(0xC9)))
	p.refused(wire.InvalidParameter, wire.CreateQuery, &wire.CreateQueryIn{})
}

func TestTheExamplesOfMSMCIS(t *testing.T) {
	t.Parallel()
	files := map[string]string{"docs/neither.txt": "Windows", "docs/Microsoft.txt": "only in its name"}
	var first, second []uint64
	for i := range 100 {
		text := "Microsoft " + strings.Repeat("x", i)
		if i >= 97 {
			text += " Windows"
			second = append(second, uint64(len(text)))
		}
		files[fmt.Sprintf("docs/%d.txt", i)], first = text, append(first, uint64(len(text)))
	}
	w := newWorld(t, files)
	for _, example := range []struct {
		restriction parts
		sizes       []uint64
	}{
		{phrase(0, contents, "Microsoft"), first},
		{parts{pad(4), 1, 0, 2, phrase(0, contents, "Microsoft"), phrase(0, contents, "Windows")}, second},
	} {
		p := w.open(t, wire.MCIS, stranger)
		r := p.exchange(connectRequest(8, "A", "JOHN", "SYSTEM", "X"))
		equal(t, "connect", []uint32{uint32(r.status()), r.words()[0]}, []uint32{0, 7})
		r = p.exchange(request(0xCA, sized{16, parts{0, yes, pad(4), 1, 0, yes, example.restriction, no, no, pad(4), 1, 0, 0, 0x100, 0, 1, size}}))
		equal(t, "the query", r.words(), []uint32{0, 1, r.words()[2]})
		cursor := int(r.words()[2])
		r = p.exchange(request(0xD0, cursor, 0x10, 0, sized{24, parts{1, size, 0x15, yes, pad(2), uint16(2), uint16(8), yes, pad(2), uint16(0x0A), no}}))
		equal(t, "the bindings", r.status(), wire.OK)

		r = p.exchange(request(0xCC, cursor, 0x64, 0x10, 0x0C, 0x20, 0x800, 0, 0, 1, 0, 0))
		equal(t, "the head of the rows", append(r.words()[:4], uint32(r.status())), []uint32{uint32(len(example.sizes)), 1, 0, 0, 0})
		var sizes []uint64
		for row := range slices.Chunk(r[0x20:], 0x10) {
			equal(t, "the status of a size", row[0x0A], 0)
			sizes = append(sizes, le.Uint64(row[2:]))
		}
		equal(t, "the sizes", slices.Sorted(slices.Values(sizes)), example.sizes)
		check(t, pipe.Write(p.conn, request(0xC9)))
		p.refused(wire.InvalidParameter, wire.GetQueryStatus, &wire.Word{Value: uint32(cursor)})
	}
}
