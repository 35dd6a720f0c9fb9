package wire

// Nothing is the body of a message that has only a header.
type Nothing struct{}

func (*Nothing) code(*coder) {}

// Word is a body of one number: a cursor's handle, a status, a state or a count.
type Word struct{ Value uint32 }

func (m *Word) code(c *coder) { c.words(&m.Value) }

// StateSize is the only valid [State.Size].
const StateSize = 0x3C

// State is CPMCiStateInOut (2.2.3.1).
type State struct {
	Size, WordLists, PersistentIndexes, Queries, Documents, FreshTest, MergeProgress, Flags uint32
	Filtered, Total, PendingScans, IndexSize, UniqueKeys, Retries, PropertyCacheSize        uint32
}

func (m *State) code(c *coder) {
	c.words(&m.Size, &m.WordLists, &m.PersistentIndexes, &m.Queries, &m.Documents, &m.FreshTest, &m.MergeProgress, &m.Flags,
		&m.Filtered, &m.Total, &m.PendingScans, &m.IndexSize, &m.UniqueKeys, &m.Retries, &m.PropertyCacheSize)
}

// The bits of a query's status (2.2.3.7).
const (
	QueryDone      = 0x2
	QueryOutOfDate = 0x20
)

// QueryStatusExIn is CPMGetQueryStatusExIn (2.2.3.8).
type QueryStatusExIn struct{ Cursor, Bookmark uint32 }

func (m *QueryStatusExIn) code(c *coder) { c.words(&m.Cursor, &m.Bookmark) }

// QueryStatusExOut is CPMGetQueryStatusExOut (2.2.3.9).
type QueryStatusExOut struct {
	Status, Filtered, ToFilter, Denominator, Numerator, Position, Rows uint32
	// These are in MS-WSP only.
	MaxRank, Results, Where uint32
}

func (m *QueryStatusExOut) code(c *coder) {
	if c.words(&m.Status, &m.Filtered, &m.ToFilter, &m.Denominator, &m.Numerator, &m.Position, &m.Rows); c.protocol == WSP {
		c.words(&m.MaxRank, &m.Results, &m.Where)
	}
}

// RatioFinishedIn is CPMRatioFinishedIn (2.2.3.13).
type RatioFinishedIn struct{ Cursor uint32 }

func (m *RatioFinishedIn) code(c *coder) {
	c.words(&m.Cursor)
	c.word(1) // _fQuick
}

// RatioFinishedOut is CPMRatioFinishedOut (2.2.3.14).
type RatioFinishedOut struct {
	Numerator, Denominator, Rows uint32
	NewRows                      bool
}

func (m *RatioFinishedOut) code(c *coder) {
	c.words(&m.Numerator, &m.Denominator, &m.Rows)
	c.boolean(&m.NewRows)
}

// FetchValueIn is CPMFetchValueIn (2.2.3.15).
type FetchValueIn struct {
	Document, SoFar, Chunk uint32
	// Property is nil in a request for a further piece (3.2.5.3).
	Property *Property
}

func (m *FetchValueIn) code(c *coder) {
	c.words(&m.Document, &m.SoFar)
	place := c.at
	sized := c.size()
	c.words(&m.Chunk)
	if !c.writing && c.err == nil && le.Uint32(c.buf[place:]) != 0 {
		m.Property = &Property{}
	}
	start := c.at
	if m.Property != nil {
		m.Property.code(c)
	}
	if sized(start); c.writing {
		c.align(4)
	}
}

// FetchValueOut is CPMFetchValueOut (2.2.3.16).
type FetchValueOut struct {
	More, Exists bool
	Piece        []byte
}

func (m *FetchValueOut) code(c *coder) {
	n := c.word(len(m.Piece))
	c.boolean(&m.More)
	c.boolean(&m.Exists)
	c.bytes(&m.Piece, n)
}

// RowsChanged is the body of a CPMSendNotifyOut (2.2.3.18).
const RowsChanged = 1

// PositionIn is CPMGetApproximatePositionIn (2.2.3.19).
type PositionIn struct{ Cursor, Chapter, Bookmark uint32 }

func (m *PositionIn) code(c *coder) { c.words(&m.Cursor, &m.Chapter, &m.Bookmark) }

// PositionOut is CPMGetApproximatePositionOut (2.2.3.20).
type PositionOut struct{ Position, Rows uint32 }

func (m *PositionOut) code(c *coder) { c.words(&m.Position, &m.Rows) }

// CompareBookmarksIn is CPMCompareBmkIn (2.2.3.21).
type CompareBookmarksIn struct{ Cursor, Chapter, First, Second uint32 }

func (m *CompareBookmarksIn) code(c *coder) { c.words(&m.Cursor, &m.Chapter, &m.First, &m.Second) }

// The bodies of a CPMCompareBmkOut (2.2.3.22).
const (
	Before        = 0
	Same          = 1
	After         = 2
	NotComparable = 4
)

// RestartPositionIn is CPMRestartPositionIn (2.2.3.23).
type RestartPositionIn struct{ Cursor, Chapter uint32 }

func (m *RestartPositionIn) code(c *coder) { c.words(&m.Cursor, &m.Chapter) }

// FindIndicesIn is CPMFindIndicesIn (2.2.3.27).
type FindIndicesIn struct{ Documents, Previous []uint32 }

func (m *FindIndicesIn) code(c *coder) {
	documents, depth := c.word(len(m.Documents)), c.word(len(m.Previous))
	repeat(c, &m.Documents, documents, oneWord)
	repeat(c, &m.Previous, depth, oneWord)
}

// FindIndicesOut is CPMFindIndicesOut (2.2.3.28).
type FindIndicesOut struct{ Next []uint32 }

func (m *FindIndicesOut) code(c *coder) { list(c, &m.Next, oneWord) }

// The values of the fields of an [Event].
const (
	EventNone   = 0
	EventAdd    = 1
	EventDelete = 2
	EventModify = 3
	EventRowset = 4

	NotInRowset  = 0
	InRowset     = 1
	StateUnknown = 2

	DataExpired     = 0
	ForegroundLost  = 1
	ScopeStatistics = 2
)

// Event is CPMGetRowsetNotifyOut (2.2.3.30).
type Event struct {
	Document                               uint32
	More                                   bool
	Type, State, ChangedState, RowsetEvent uint8
	Data1, Data2                           uint64
}

func (m *Event) code(c *coder) {
	c.words(&m.Document)
	bits := m.Type<<1 | bit(m.More)
	for _, v := range []*uint8{&bits, &m.State, &m.ChangedState, &m.RowsetEvent} {
		number(c, v, 1)
	}
	set(c, &m.Type, bits>>1)
	set(c, &m.More, bits&1 != 0)
	number(c, &m.Data1, 8)
	number(c, &m.Data2, 8)
}

// PrioritizationIn is CPMSetScopePrioritizationIn (2.2.3.31). The priority 0 is the foreground, and 3 the default.
type PrioritizationIn struct{ Priority, EventMillis uint32 }

func (m *PrioritizationIn) code(c *coder) { c.words(&m.Priority, &m.EventMillis) }

// StatisticsOut is CPMGetScopeStatisticsOut (2.2.3.34).
type StatisticsOut struct{ Indexed, Adds, Modifies uint32 }

func (m *StatisticsOut) code(c *coder) { c.words(&m.Indexed, &m.Adds, &m.Modifies) }

// The states of a catalog, and the two questions about them (MS-MCIS 2.2.3.2).
const (
	CatalogStopped   = 0x01
	CatalogReadOnly  = 0x02
	CatalogWritable  = 0x04
	CatalogNoQuery   = 0x08
	CatalogGetState  = 0x10
	CatalogAllOpened = 0x20
)

// SetCatalogStateIn is CPMSetCatStateIn (MS-MCIS 2.2.3.2).
type SetCatalogStateIn struct {
	Partition, State uint32
	Catalog          string
}

func (m *SetCatalogStateIn) code(c *coder) {
	if c.words(&m.Partition, &m.State); m.State != CatalogAllOpened {
		c.terminated(&m.Catalog)
	}
}

// UpdateDocumentsIn is CPMUpdateDocumentsIn (MS-MCIS 2.2.3.4). The mode 0 is incremental, and any other full.
type UpdateDocumentsIn struct {
	Mode    uint32
	HasPath bool
	Path    string
}

func (m *UpdateDocumentsIn) code(c *coder) {
	c.words(&m.Mode)
	if c.boolean(&m.HasPath); m.HasPath {
		c.terminated(&m.Path)
	}
}
