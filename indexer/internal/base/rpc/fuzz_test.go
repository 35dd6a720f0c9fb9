package rpc

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

func FuzzFrame(f *testing.F) {
	type message struct {
		Name    string
		Refusal *errcode.Error
		Payload
	}
	frame, _ := encode(&message{Name: "a", Refusal: errcode.Errorf(errcode.Busy, "b"), Payload: Payload{Data: []byte("c")}})
	f.Add(frame)
	f.Add(append(frame, "next"...))
	f.Add(bytes.Repeat([]byte{0xff}, 8))
	f.Fuzz(func(t *testing.T, data []byte) {
		var got, again message
		in := bytes.NewReader(data)
		if decode(in, &got) != nil {
			return
		}
		// A stream's content follows its frame.
		if size := 8 + int(binary.LittleEndian.Uint32(data)) + len(got.Data); in.Len() != len(data)-size {
			t.Errorf("a frame of %d bytes took %d", size, len(data)-in.Len())
		}
		frame, err := encode(&got)
		if err != nil || decode(bytes.NewReader(frame), &again) != nil || again.Name != got.Name || !bytes.Equal(again.Data, got.Data) {
			t.Errorf("%+v came back as %+v: %v", got, again, err)
		}
	})
}
