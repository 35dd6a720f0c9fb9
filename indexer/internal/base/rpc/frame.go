package rpc

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// maxFrameBytes is above the largest batch and the largest reply.
const maxFrameBytes = 128 << 20

// Payload is embedded in a message that carries bytes, which then travel beside its JSON.
type Payload struct {
	Data []byte `json:"-"`
}

func (p *Payload) payload() *[]byte { return &p.Data }

type carrier interface{ payload() *[]byte }

// encode returns a message as a frame: two sizes, the JSON, and the payload.
func encode(message any) ([]byte, error) {
	head, err := json.Marshal(message)
	var data []byte
	if c, ok := message.(carrier); ok {
		data = *c.payload()
	}
	// The receiver would refuse it too, but could not tell it from a broken peer.
	if size := len(head) + len(data); size > maxFrameBytes {
		return nil, errcode.Errorf(errcode.TooLarge, "a message between two indexers would have %d bytes, and may have %d MiB", size, maxFrameBytes>>20)
	}
	sizes := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, uint32(len(head))), uint32(len(data)))
	return bytes.Join([][]byte{sizes, head, data}, nil), err
}

// decode reads one frame, and no more.
func decode(r io.Reader, message any) error {
	var sizes [8]byte
	if _, err := io.ReadFull(r, sizes[:]); err != nil {
		return err
	}
	head, data := int64(binary.LittleEndian.Uint32(sizes[:])), int64(binary.LittleEndian.Uint32(sizes[4:]))
	if head+data > maxFrameBytes {
		return fmt.Errorf("a message of %d bytes is over the limit of %d", head+data, maxFrameBytes)
	}
	frame := make([]byte, head+data)
	if _, err := io.ReadFull(r, frame); err != nil {
		return err
	}
	if c, ok := message.(carrier); ok {
		*c.payload() = frame[head:]
	}
	return json.Unmarshal(frame[:head], message)
}
