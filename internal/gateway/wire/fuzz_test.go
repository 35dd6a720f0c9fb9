package wire

import (
	"bytes"
	"errors"
	"testing"
)

// Whatever is read can be written, and is then read the same. Whatever bindings pass can hold any value.
func FuzzDecode(f *testing.F) {
	for _, p := range []Protocol{WSP, MCIS} {
		for _, s := range samples(p) {
			f.Add(p == WSP, Encode(p, Header{Kind: s.kind}, s.body))
		}
	}
	values := everyVariant()
	f.Fuzz(func(t *testing.T, wsp bool, message []byte) {
		p := Protocol(bit(!wsp))
		h, _ := ParseHeader(message)
		body := NewRequest(p, h.Kind)
		if body == nil {
			return
		}
		if err := Decode(p, message, body); err != nil {
			if status, ok := errors.AsType[Status](err); !ok || !status.Failed() {
				t.Fatalf("%v has no status", err)
			}
			return
		}
		written, again := Encode(p, h, body), NewRequest(p, h.Kind)
		if err := Decode(p, written, again); err != nil || !bytes.Equal(Encode(p, h, again), written) {
			t.Fatalf("%+v was read back as %+v, %v", body, again, err)
		}
		if in, ok := body.(*SetBindingsIn); ok {
			fillRows(t, Layout{in.RowSize, in.Columns, in.Cursor%2 == 0}, values)
		}
	})
}

func fillRows(t *testing.T, layout Layout, values []Variant) {
	in := &GetRowsIn{RowSize: layout.RowSize, RowsOffset: 32, BufferSize: 1000}
	if layout.Check() != nil {
		return
	}
	for _, value := range values {
		buffer, err := layout.NewBuffer(Header{}, in)
		if err != nil {
			return
		}
		cells := make([]Cell, len(layout.Columns))
		for i := range cells {
			cells[i].Value = value
		}
		rows := uint32(0)
		for buffer.Add(cells) {
			rows++
		}
		if out := buffer.Reply(Seek{}); out.Rows != rows || len(Encode(WSP, Header{}, out)) > int(in.BufferSize) {
			t.Fatalf("the reply has %d of %d rows in %d bytes", out.Rows, rows, len(out.buffer))
		}
	}
}
