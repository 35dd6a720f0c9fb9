package wire

import "slices"

const (
	// MaxReadBuffer bounds a reply with rows (2.2.3.11).
	MaxReadBuffer = 0x4000
	// maxInlineValue is the size above which a value is deferred (3.1.5.2.6).
	maxInlineValue = 2048
	// variantHead is the part of a CTableVariant (2.2.1.41) before its value, count or offset.
	variantHead = 8
)

// The values of a column's status byte.
const (
	cellOK = iota
	cellDeferred
	cellNull
)

// Cell is the value of one column in one row.
type Cell struct {
	Value Variant
	// Deferred means that there is a value, which the client must fetch.
	Deferred bool
}

// Buffer fills a reply from both ends: with rows from the front, and from the back with what they point to (2.2.3.12).
type Buffer struct {
	layout      Layout
	rowSize     int
	base        uint64
	data        []byte
	front, back int
	rows        uint32
}

// NewBuffer checks a request against the layout.
func (l Layout) NewBuffer(h Header, in *GetRowsIn) (*Buffer, error) {
	switch {
	case in.RowSize < l.RowSize:
		return nil, InvalidParameter.Because("rows of %d bytes were bound, and of %d asked for", l.RowSize, in.RowSize)
	case in.BufferSize > MaxReadBuffer || in.RowSize > MaxReadBuffer || in.RowsOffset > MaxReadBuffer:
		return nil, InvalidParameter.Because("a reply may have %d bytes", MaxReadBuffer)
	case in.RowsOffset < (Seek{}).Room():
		return nil, InvalidParameter.Because("rows cannot start at byte %d", in.RowsOffset)
	case in.RowsOffset+in.RowSize > in.BufferSize:
		return nil, BufferTooSmall
	}
	return &Buffer{
		layout: l, rowSize: int(in.RowSize), base: l.base(h, in),
		data: make([]byte, in.BufferSize), front: int(in.RowsOffset), back: int(in.BufferSize),
	}, nil
}

func (l Layout) base(h Header, in *GetRowsIn) uint64 {
	return uint64(h.BaseHigh)<<32*uint64(bit(l.Wide)) + uint64(in.Base)
}

// Room is the most rows that may yet fit.
func (b *Buffer) Room() int { return (b.back - b.front) / b.rowSize }

// Add appends a row, with a cell for each column, and reports whether it fitted.
func (b *Buffer) Add(cells []Cell) bool {
	if b.add(cells, maxInlineValue) {
		return true
	}
	// No larger buffer can be asked for, so the client must fetch the values one by one.
	return b.rows == 0 && len(b.data) == MaxReadBuffer && b.add(cells, 0)
}

func (b *Buffer) add(cells []Cell, inline int) bool {
	front, back := b.front, b.back
	b.front += b.rowSize
	for i := 0; i < len(cells) && b.front <= b.back; i++ {
		b.put(b.data[front:b.front], b.layout.Columns[i], cells[i], inline)
	}
	if b.front > b.back {
		b.front, b.back = front, back
		clear(b.data[front:back])
		return false
	}
	b.rows++
	return true
}

func (b *Buffer) put(row []byte, col Column, cell Cell, inline int) {
	v := cell.Value.As(col.Type)
	if !col.Value.Used && v.Absent() {
		v = cell.Value
	}
	status, length := byte(cellOK), col.Type.Size()
	switch outside := b.layout.outside(v); {
	case cell.Deferred:
		status, length = cellDeferred, 0
	case v.Absent():
		status, length = cellNull, 0
	case length > 0 && col.Value.Used:
		putFixed(col.Value.in(row), v)
	case length > 0:
	case !col.Value.Used:
		length = outside + v.Type.Size()
	case outside > inline || b.layout.inside(v) > int(col.Value.Size):
		status = cellDeferred
	default:
		b.putVariant(col.Value.in(row), v)
		length = int(col.Value.Size) + outside
	}
	if col.Status.Used {
		row[col.Status.Offset] = status
	}
	if col.Length.Used {
		le.PutUint32(row[col.Length.Offset:], uint32(length))
	}
}

// inside is the size of a value's CTableVariant.
func (l Layout) inside(v Variant) int {
	switch size := v.Type.Size(); {
	case v.Type.IsList():
		return variantHead + 2*l.pointerSize()
	case size > 0 && size <= 8:
		return variantHead + size
	}
	return variantHead + l.pointerSize()
}

// outside is the size of all that a value's CTableVariant points to.
func (l Layout) outside(v Variant) int {
	if !v.Type.IsList() {
		return len(pointee(v))
	}
	size := len(v.Items) * l.stride(v.Type.element())
	for _, item := range v.Items {
		if v.Type.element().Size() == 0 {
			size += l.outside(item)
		}
	}
	return size
}

// stride is the size of a list's element: the value itself, a CTableVariant, or an offset.
func (l Layout) stride(t Type) int {
	switch {
	case t.Size() > 0:
		return t.Size()
	case t == Any:
		return variantHead + 2*l.pointerSize()
	}
	return l.pointerSize()
}

func pointee(v Variant) []byte {
	if v.Type.IsText() {
		return encodeText(v.Type, v.Text)
	}
	return v.Bytes
}

func putFixed(place []byte, v Variant) {
	if size := v.Type.Size(); size > 8 {
		copy(place, v.Bytes)
	} else {
		copy(place, le.AppendUint64(nil, v.Bits)[:size])
	}
}

func (b *Buffer) putVariant(place []byte, v Variant) {
	le.PutUint16(place, uint16(v.Type))
	switch place, size := place[variantHead:], v.Type.Size(); {
	case v.Absent():
	case v.Type.IsList():
		b.putNumber(place, uint64(len(v.Items)))
		b.point(place[b.layout.pointerSize():], b.elements(v))
	case size > 0 && size <= 8:
		putFixed(place, v)
	default:
		b.point(place, pointee(v))
	}
}

func (b *Buffer) elements(list Variant) []byte {
	t := list.Type.element()
	stride := b.layout.stride(t)
	data := make([]byte, len(list.Items)*stride)
	for i, item := range list.Items {
		switch place := data[i*stride:]; {
		case t.Size() > 0:
			putFixed(place, item)
		case t == Any:
			b.putVariant(place, item)
		default:
			b.point(place, pointee(item))
		}
	}
	return data
}

// point stores data at the back, and its address in place. If there is no room, back passes front.
func (b *Buffer) point(place, data []byte) {
	if b.back = (b.back - len(data)) &^ 7; b.back >= b.front {
		copy(b.data[b.back:], data)
		b.putNumber(place, b.base+uint64(b.back))
	}
}

func (b *Buffer) putNumber(place []byte, n uint64) {
	copy(place, le.AppendUint64(nil, n)[:b.layout.pointerSize()])
}

// Reply ends the buffer. The seek must have room before the rows.
func (b *Buffer) Reply(seek Seek) *GetRowsOut {
	if b.back == len(b.data) {
		b.data = b.data[:b.front]
	}
	return &GetRowsOut{Rows: b.rows, Seek: seek, buffer: slices.Clip(b.data)}
}
