package wire

// The options of a rowset that have a bearing (2.2.1.40).
const (
	OptionAsynchronous = 0x8
	OptionRowsetEvents = 0x800000
)

// CreateQueryIn is CPMCreateQueryIn (2.2.3.4). Columns, sorts and aggregates name a property by its index in Properties.
type CreateQueryIn struct {
	Columns     []uint32
	Restriction *Restriction
	// Sorts has one set in MS-MCIS.
	Sorts                               []SortSet
	Categories                          []Category
	Options, MaxResults, TimeoutSeconds uint32
	Properties                          []Property
	Locale                              uint32
}

func (m *CreateQueryIn) code(c *coder) {
	blank(c, m)
	start := c.at // The size counts itself.
	sized := c.size()
	m.codeParts(c)
	sized(start)
	for _, index := range m.Columns {
		if index >= uint32(len(m.Properties)) {
			c.fail(InvalidParameter, "the column %d is not among the properties", index)
		}
	}
}

func (m *CreateQueryIn) codeParts(c *coder) {
	if c.present(m.Columns != nil) {
		c.align(4)
		list(c, &m.Columns, oneWord)
	}
	m.codeRestriction(c)
	if c.present(m.Sorts != nil) {
		c.align(4)
		sortSets(c, &m.Sorts)
	}
	if c.present(m.Categories != nil) {
		c.align(4)
		list(c, &m.Categories, (*Category).code)
	}
	c.alignUnless(packedRowset)
	c.words(&m.Options)
	c.take(8) // _ulMaxOpenRows and _ulMemoryUsage
	c.words(&m.MaxResults, &m.TimeoutSeconds)
	list(c, &m.Properties, (*Property).code)
	if c.protocol == MCIS {
		return
	}
	// The groups of columns only weigh a probabilistic restriction.
	c.alignUnless(packedRowset)
	var groups []struct{}
	list(c, &groups, func(*struct{}, *coder) { c.take(4 + 8*uint64(c.word(0))) })
	c.words(&m.Locale)
}

func (m *CreateQueryIn) codeRestriction(c *coder) {
	if !c.present(m.Restriction != nil) {
		return
	}
	if c.protocol == WSP {
		count := uint8(1)
		if number(c, &count, 1); !c.present(true) {
			return
		}
		if count != 1 {
			c.fail(InvalidParameter, "there are %d restrictions at the top", count)
		}
	}
	set(c, &m.Restriction, &Restriction{})
	m.Restriction.code(c)
}

// SortSet is a CSortSet (2.2.1.42), with the groups that it applies to.
type SortSet struct {
	// Groups is 0 for all, 1 for the first, 2 for the last, and 3 for the one that has the value Group.
	Groups uint8
	Group  Variant
	Keys   []Sort
}

// Sort is a CSort (2.2.1.10).
type Sort struct {
	Column     uint32
	Descending bool
	// Individual gives each element of a vector a row of its own.
	Individual bool
	Locale     uint32
}

func (s *Sort) code(c *coder) {
	c.words(&s.Column)
	if c.boolean(&s.Descending); c.protocol == WSP {
		c.boolean(&s.Individual)
	}
	c.words(&s.Locale)
}

// sortSets is a CInGroupSortAggregSets (2.2.1.28), or the one CSortSet of MS-MCIS.
func sortSets(c *coder, sets *[]SortSet) {
	bare := func(s *SortSet, c *coder) { list(c, &s.Keys, (*Sort).code) }
	if c.protocol == MCIS {
		repeat(c, sets, 1, bare)
		return
	}
	n := c.word(len(*sets))
	if c.has(reservedWord) {
		c.take(4)
		repeat(c, sets, n, bare)
		return
	}
	repeat(c, sets, n, func(s *SortSet, c *coder) {
		if number(c, &s.Groups, 1); s.Groups > 3 {
			c.fail(InvalidParameter, "%d names no groups", s.Groups)
		}
		if c.align(4); s.Groups == 3 {
			s.Group.code(c)
			c.alignUnless(packedGroups)
		}
		bare(s, c)
	})
}

// The kinds of [Category].
const (
	ByValue = 0
	ByRange = 3
)

// Category is a CCategorizationSpec (2.2.1.20). In MS-MCIS it has only Columns.
type Category struct {
	Columns    []uint32
	Kind       uint32
	Key        Sort
	Boundaries []Boundary
	Aggregates []Aggregate
	Order      []AggregateSort
	Sorts      []SortSet
}

func (g *Category) code(c *coder) {
	list(c, &g.Columns, oneWord)
	if c.words(&g.Kind); g.Kind != ByValue && (g.Kind != ByRange || c.protocol == MCIS) {
		c.fail(InvalidCategorization, "categories of the kind %d are not supported", g.Kind)
	}
	if c.protocol == MCIS {
		return
	}
	if g.Key.code(c); g.Kind == ByRange {
		c.take(4) // _lcid
		extra := bit(c.has(uncountedBoundary))
		repeat(c, &g.Boundaries, c.word(len(g.Boundaries)-int(extra))+uint32(extra), (*Boundary).code)
	}
	list(c, &g.Aggregates, (*Aggregate).code)
	list(c, &g.Order, (*AggregateSort).code)
	c.alignUnless(packedGroups)
	sortSets(c, &g.Sorts)
	c.take(4) // _cMaxResults
}

// The kinds of [Boundary].
const (
	BoundaryBefore = iota
	BoundaryExact
	BoundaryAfter
)

// Boundary is a RANGEBOUNDARY (2.2.1.23).
type Boundary struct {
	Kind  uint32
	Value Variant
	Label string
}

func (b *Boundary) code(c *coder) {
	if c.words(&b.Kind); b.Kind > BoundaryAfter {
		c.fail(InvalidParameter, "%d is no kind of boundary", b.Kind)
	}
	if b.Value.code(c); c.present(b.Label != "") {
		c.align(4)
		c.counted(&b.Label)
	}
	c.alignUnless(packedGroups)
}

// Boundary reads a blob as 2.2.1.7 has it for a comparison of strings.
func (v Variant) Boundary() (b Boundary, ok bool) {
	if v.Type != Blob && v.Type != BlobObject || len(v.Bytes) == 0 || v.Bytes[0] > BoundaryAfter {
		return Boundary{}, false
	}
	return Boundary{Kind: uint32(v.Bytes[0]), Value: String(beforeZero(fromUTF16(v.Bytes[1:])))}, true
}

// Function is the type of an [Aggregate].
type Function uint8

// The types of 2.2.1.25.
const (
	NoFunction Function = iota
	Sum
	Max
	Min
	Average
	Count
	ChildCount
	ByFrequency
	First
	DateRange
	RepresentativeOf
)

// Aggregate is a CAggregSpec (2.2.1.25).
type Aggregate struct {
	Function                      Function
	Alias                         string
	Column, Limit, Representative uint32
}

func (a *Aggregate) code(c *coder) {
	if number(c, &a.Function, 1); a.Function > RepresentativeOf {
		c.fail(InvalidCategorization, "aggregates of the type %d are not supported", a.Function)
	}
	c.take(3)
	c.counted(&a.Alias)
	c.alignUnless(packedGroups)
	c.words(&a.Column)
	switch a.Function {
	case ByFrequency, First:
		c.words(&a.Limit)
	case RepresentativeOf:
		c.words(&a.Limit, &a.Representative)
	}
}

// AggregateSort is a CAggregSortKey (2.2.1.27).
type AggregateSort struct {
	Descending bool
	Aggregate  Aggregate
}

func (s *AggregateSort) code(c *coder) {
	c.boolean(&s.Descending)
	s.Aggregate.code(c)
}

// CreateQueryOut is CPMCreateQueryOut (2.2.3.5).
type CreateQueryOut struct {
	Sequential, UniqueIDs bool
	// Cursors has one handle for each level, outermost first.
	Cursors []uint32
}

func (m *CreateQueryOut) code(c *coder) {
	c.boolean(&m.Sequential)
	c.boolean(&m.UniqueIDs)
	repeat(c, &m.Cursors, uint32(max(len(m.Cursors), (len(c.buf)-c.at)/4)), oneWord)
}
