package wire

import "slices"

// The sets of database properties (2.2.1.31).
var (
	FrameworkSet = ParseGUID("A9BD1526-6A80-11D0-8C9D-0020AF1D740E")
	QuerySet     = ParseGUID("A7AC77ED-F8D7-11CE-A798-0020F8008025")
	CoreSet      = ParseGUID("AFAFACA5-B5D1-11D0-8C62-00C04FC2DB8D")
)

// The database properties that have a bearing (2.2.1.30.1).
const (
	// These are in the FrameworkSet.
	SettingCatalog    = 2
	SettingScopes     = 3
	SettingScopeFlags = 4
	SettingQueryType  = 7
	// These are in the QuerySet.
	SettingExtendedTypes = 4
	SettingRowsetEvents  = 0x10
	// This is in the CoreSet.
	SettingMachine = 2
)

// The bits of [SettingScopeFlags].
const (
	ScopeDeep    = 1
	ScopeVirtual = 2
)

// ConnectIn is CPMConnectIn (2.2.3.2).
type ConnectIn struct {
	Version       uint32
	Remote        bool
	Machine, User string
	Sets, Extra   []Settings
}

// ClientVersion reads the version of a whole CPMConnectIn, which says how to check the rest of it.
func ClientVersion(message []byte) uint32 {
	c := coder{buf: message}
	c.take(HeaderSize)
	return c.word(0)
}

// Settings is a CDbPropSet (2.2.1.31).
type Settings struct {
	Set    GUID
	Values []Setting
}

// Setting is a CDbProp (2.2.1.30). The column that it applies to is passed over.
type Setting struct {
	ID    uint32
	Value Variant
}

// Setting returns the first value of a database property, if there is one.
func (m *ConnectIn) Setting(set GUID, id uint32) Variant {
	for _, settings := range slices.Concat(m.Sets, m.Extra) {
		for _, setting := range settings.Values {
			if settings.Set == set && setting.ID == id {
				return setting.Value
			}
		}
	}
	return Variant{}
}

func (m *ConnectIn) code(c *coder) {
	const maxNames = 512
	c.words(&m.Version)
	c.boolean(&m.Remote)
	first := c.size()
	c.align(8)
	second := c.size()
	c.take(12)
	start := c.at
	c.terminated(&m.Machine)
	if c.terminated(&m.User); c.at-start > 2*(maxNames+1) {
		c.fail(InvalidParameter, "the names of the machine and the user are too long")
	}
	c.align(8)
	start = c.at
	list(c, &m.Sets, (*Settings).code)
	first(start)
	c.align(8)
	start = c.at
	list(c, &m.Extra, (*Settings).code)
	second(start)
	if c.writing {
		c.align(8) // As Windows does, and Wireshark expects.
	}
}

func (s *Settings) code(c *coder) {
	c.fixed(s.Set[:])
	c.align(4)
	list(c, &s.Values, (*Setting).code)
}

func (s *Setting) code(c *coder) {
	c.align(4)
	c.words(&s.ID)
	c.take(8) // DBPROPOPTIONS and DBPROPSTATUS
	kind := c.word(1)
	c.align(8)
	c.take(16)
	switch id := c.word(0); kind {
	case 0, 3:
		c.take(2 * uint64(id))
	case 1, 4:
	default:
		c.fail(InvalidParameter, "%d is no kind of column", kind)
	}
	if c.protocol == MCIS {
		c.align(4)
	}
	s.Value.code(c)
}

// ConnectOut is CPMConnectOut (2.2.3.3).
type ConnectOut struct {
	Version uint32
	// Echo repeats the bytes that follow the version in the request, which tells a client of
	// MS-WSP that the server reports no version of Windows (3.1.5.2.1).
	Echo [20]byte
}

func (m *ConnectOut) code(c *coder) {
	c.words(&m.Version)
	c.fixed(m.Echo[:])
}
