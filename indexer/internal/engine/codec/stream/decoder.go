package stream

import "encoding/binary"

// Decoder reads bytes that nothing has vouched for yet.
type Decoder struct {
	Rest []byte
	// Failed is set by a read past the end, which returns nothing.
	Failed bool
}

// Number reads a varint.
func (d *Decoder) Number() uint64 {
	n, size := binary.Uvarint(d.Rest)
	if size <= 0 {
		d.Failed = true
		return 0
	}
	d.Rest = d.Rest[size:]
	return n
}

// Bytes reads so many bytes.
func (d *Decoder) Bytes(n uint64) []byte {
	if n > uint64(len(d.Rest)) {
		d.Failed = true
		return nil
	}
	taken := d.Rest[:n:n]
	d.Rest = d.Rest[n:]
	return taken
}
