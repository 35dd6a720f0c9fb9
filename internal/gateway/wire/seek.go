package wire

// The bookmarks that need not be asked for (2.2).
const (
	BookmarkFirst = 0xFFFFFFFC
	BookmarkLast  = 0xFFFFFFFD
)

// The kinds of [Seek].
const (
	SeekNone = iota
	SeekNext
	SeekAt
	SeekAtRatio
	SeekByBookmark
)

// Seek is an eType, a chapter and one of the descriptions of 2.2.1.36 to 2.2.1.39.
type Seek struct {
	Kind, Chapter          uint32
	Bookmark               uint32
	Skip                   int32
	Numerator, Denominator uint32
	Bookmarks              []uint32
	// Results says in a reply what became of each of the Bookmarks.
	Results []Status
}

func (s *Seek) code(c *coder) {
	skip := uint32(s.Skip)
	switch c.words(&s.Kind, &s.Chapter); s.Kind {
	case SeekNone:
	case SeekNext:
		c.words(&skip)
	case SeekAt:
		c.words(&s.Bookmark, &skip, new(uint32))
	case SeekAtRatio:
		c.words(&s.Numerator, &s.Denominator, new(uint32))
	case SeekByBookmark:
		list(c, &s.Bookmarks, oneWord)
		list(c, &s.Results, oneWord)
	default:
		c.fail(InvalidParameter, "%d is no way to seek", s.Kind)
	}
	set(c, &s.Skip, int32(skip))
}

// Room is the least offset of the rows in a reply with this seek.
func (s Seek) Room() uint32 { return uint32(len(Encode(WSP, Header{}, &GetRowsOut{Seek: s}))) }

// GetRowsIn is CPMGetRowsIn (2.2.3.11).
type GetRowsIn struct {
	Cursor, Rows, RowSize uint32
	// RowsOffset is where the rows start in the reply, and BufferSize the most that it may hold, both with its header.
	RowsOffset, BufferSize uint32
	// Base is added to every offset. [Header.BaseHigh] is its upper half.
	Base     uint32
	Backward bool
	Seek     Seek
}

func (m *GetRowsIn) code(c *coder) {
	c.words(&m.Cursor, &m.Rows, &m.RowSize)
	sized := c.size()
	c.words(&m.RowsOffset, &m.BufferSize, &m.Base)
	c.boolean(&m.Backward)
	start := c.at
	m.Seek.code(c)
	sized(start)
}

// GetRowsOut is CPMGetRowsOut (2.2.3.12). A [Buffer] makes one with rows.
type GetRowsOut struct {
	Rows uint32
	Seek Seek
	// buffer is a whole reply, but for its header and the fields above.
	buffer []byte
}

func (m *GetRowsOut) code(c *coder) {
	c.words(&m.Rows)
	if m.Seek.code(c); c.writing && c.at < len(m.buffer) {
		c.fixed(m.buffer[c.at:])
	}
}
