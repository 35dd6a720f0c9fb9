package wire

import (
	"cmp"
	"slices"
)

// SetBindingsIn is CPMSetBindingsIn (2.2.3.10).
type SetBindingsIn struct {
	Cursor, RowSize uint32
	Columns         []Column
}

// Column is a CTableColumn (2.2.1.43): where a row holds one property.
type Column struct {
	Property Property
	Type     Type
	Function Function
	// A status has one byte, and a length four.
	Value, Status, Length Slot
}

// Slot is a place in a row.
type Slot struct {
	Used         bool
	Offset, Size uint16
}

func (s Slot) in(row []byte) []byte { return row[s.Offset:][:s.Size] }

func (m *SetBindingsIn) code(c *coder) {
	c.words(&m.Cursor, &m.RowSize)
	sized := c.size()
	if c.protocol == WSP || !c.has(noDummy) {
		c.take(4)
	}
	start := c.at
	list(c, &m.Columns, (*Column).code)
	sized(start)
}

func (col *Column) code(c *coder) {
	col.Property.code(c)
	c.align(4)
	t := c.word(int(col.Type))
	if set(c, &col.Type, Type(t)); t > 0xFFFF {
		c.fail(BadBindings, "0x%X is no type", t)
	}
	if c.protocol == WSP && c.present(true) {
		number(c, &col.Function, 1)
	}
	if col.Value.code(c, 0); col.Value.Used {
		number(c, &col.Value.Size, 2)
	}
	col.Status.code(c, 1)
	col.Length.code(c, 4)
}

func (s *Slot) code(c *coder, size uint16) {
	if c.present(s.Used) {
		c.align(2)
		set(c, s, Slot{Used: true, Size: size})
		number(c, &s.Offset, 2)
	}
}

// Layout says how rows are laid out for one cursor of one client.
type Layout struct {
	RowSize uint32
	Columns []Column
	// Wide is true if offsets have 64 bits.
	Wide bool
}

func (l Layout) pointerSize() int { return 4 << bit(l.Wide) }

// Check holds the bindings to 3.1.5.2.8. Only a layout that has passed may be used.
func (l Layout) Check() error {
	if len(l.Columns) == 0 || l.RowSize > MaxReadBuffer {
		return BadBindings.Because("there are %d columns in a row of %d bytes", len(l.Columns), l.RowSize)
	}
	var slots []Slot
	for i, col := range l.Columns {
		before := len(slots)
		for _, slot := range []Slot{col.Value, col.Status, col.Length} {
			if slot.Used {
				slots = append(slots, slot)
			}
		}
		if len(slots) == before {
			return BadBindings.Because("column %d asks for nothing", i)
		}
		if !col.Value.Used {
			continue
		}
		if t := col.Type.element(); t.Size() == 0 && t != Any && t != LPWSTR && t != LPSTR && t != BSTR && t != Blob && t != BlobObject {
			return BadBindings.Because("column %d has the type 0x%X", i, uint16(col.Type))
		}
		if int(col.Value.Size) < cmp.Or(col.Type.Size(), variantHead+l.pointerSize()) {
			return BadBindings.Because("column %d is too narrow for its type", i)
		}
	}
	slices.SortFunc(slots, func(a, b Slot) int { return cmp.Compare(a.Offset, b.Offset) })
	var end uint32
	for _, slot := range slots {
		if uint32(slot.Offset) < end {
			return BadBindings.Because("two parts of a row overlap at byte %d", slot.Offset)
		}
		end = uint32(slot.Offset) + uint32(slot.Size)
	}
	if end > l.RowSize {
		return BadBindings.Because("the columns take %d bytes of a row of %d", end, l.RowSize)
	}
	return nil
}
