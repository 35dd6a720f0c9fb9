// Package wire owns the bytes of MS-WSP and MS-MCIS, and knows nothing of sessions. One method
// both reads and writes each structure. A section number with no name is that of MS-WSP.
package wire

// Protocol is one of the two dialects.
type Protocol int

// The protocols.
const (
	WSP Protocol = iota
	MCIS
)

func (p Protocol) String() string { return [...]string{"MS-WSP", "MS-MCIS"}[p] }

// Kind is the number of a message (2.2.2).
type Kind uint32

// The messages of both protocols.
const (
	Connect                Kind = 0xC8
	Disconnect             Kind = 0xC9
	CreateQuery            Kind = 0xCA
	FreeCursor             Kind = 0xCB
	GetRows                Kind = 0xCC
	RatioFinished          Kind = 0xCD
	CompareBookmarks       Kind = 0xCE
	GetApproximatePosition Kind = 0xCF
	SetBindings            Kind = 0xD0
	GetNotify              Kind = 0xD1
	SendNotify             Kind = 0xD2
	GetQueryStatus         Kind = 0xD7
	CIState                Kind = 0xD9
	ForceMerge             Kind = 0xE1
	FetchValue             Kind = 0xE4
	UpdateDocuments        Kind = 0xE6
	GetQueryStatusEx       Kind = 0xE7
	RestartPosition        Kind = 0xE8
	StopAsynch             Kind = 0xE9
	SetCatalogState        Kind = 0xEC
	GetRowsetNotify        Kind = 0xF1
	FindIndices            Kind = 0xF2
	SetScopePrioritization Kind = 0xF3
	GetScopeStatistics     Kind = 0xF4
)

// Checksummed reports whether a request of this kind carries a checksum.
func (k Kind) Checksummed() bool {
	return k == Connect || k == CreateQuery || k == SetBindings || k == GetRows || k == FetchValue
}

// HeaderSize is the size of a [Header] on the wire.
const HeaderSize = 16

// Header opens every message (2.2.2).
type Header struct {
	Kind     Kind
	Status   Status
	Checksum uint32
	// BaseHigh is the upper half of a 64-bit client's base address in [GetRowsIn].
	BaseHigh uint32
}

func (h *Header) code(c *coder) {
	c.words((*uint32)(&h.Kind), (*uint32)(&h.Status), &h.Checksum, &h.BaseHigh)
}

// ParseHeader returns as much of the header as there is, and whether that is all of it.
func ParseHeader(message []byte) (h Header, whole bool) {
	c := coder{buf: message}
	h.code(&c)
	return h, c.err == nil
}

// Body is what follows a header.
type Body interface{ code(*coder) }

// NewRequest returns an empty body for a request, or nil if the protocol has no such request.
func NewRequest(p Protocol, kind Kind) Body {
	switch kind {
	case Connect:
		return &ConnectIn{}
	case Disconnect, GetNotify:
		return &Nothing{}
	case CreateQuery:
		return &CreateQueryIn{}
	case FreeCursor, GetQueryStatus:
		return &Word{}
	case GetRows:
		return &GetRowsIn{}
	case RatioFinished:
		return &RatioFinishedIn{}
	case CompareBookmarks:
		return &CompareBookmarksIn{}
	case GetApproximatePosition:
		return &PositionIn{}
	case SetBindings:
		return &SetBindingsIn{}
	case CIState:
		return &State{}
	case FetchValue:
		return &FetchValueIn{}
	case GetQueryStatusEx:
		return &QueryStatusExIn{}
	case RestartPosition:
		return &RestartPositionIn{}
	}
	switch {
	case p == MCIS && (kind == ForceMerge || kind == StopAsynch):
		return &Word{}
	case p == MCIS && kind == UpdateDocuments:
		return &UpdateDocumentsIn{}
	case p == MCIS && kind == SetCatalogState:
		return &SetCatalogStateIn{}
	case p == WSP && (kind == GetRowsetNotify || kind == GetScopeStatistics):
		return &Nothing{}
	case p == WSP && kind == FindIndices:
		return &FindIndicesIn{}
	case p == WSP && kind == SetScopePrioritization:
		return &PrioritizationIn{}
	}
	return nil
}

// Encode returns a whole message. The body may be nil.
func Encode(p Protocol, h Header, body Body) []byte { return encode(p, h, body, 0) }

func encode(p Protocol, h Header, body Body, variation quirk) []byte {
	c := coder{protocol: p, writing: true, variation: variation}
	h.code(&c)
	if body != nil {
		body.code(&c)
	}
	return c.buf
}

// Decode reads the body of a whole message into an empty one. Its error wraps the [Status] to reply with.
//
// The usual layout counts if it accounts for the whole message. Otherwise the first variation
// that does so counts, and failing that, the usual layout with what follows it ignored.
func Decode(p Protocol, message []byte, body Body) error {
	read := func(variation quirk) *coder {
		c := &coder{protocol: p, buf: message, variation: variation}
		c.take(HeaderSize)
		body.code(c)
		return c
	}
	usual := read(0)
	if usual.met == 0 || usual.exact() {
		return usual.err
	}
	for variation, met := quirk(1), usual.met; variation < endOfQuirks; variation++ {
		if variation&^met != 0 {
			continue
		}
		c := read(variation)
		if met |= c.met; c.exact() {
			return nil
		}
	}
	return read(0).err
}

// Checksum is that of 3.2.4, over a whole message. The specifications do not say what becomes of
// one to three last bytes: dropped leaves them out, as Samba does, and padded fills them up with zeros.
func Checksum(message []byte) (dropped, padded uint32) {
	const mask = 0x59533959
	h, _ := ParseHeader(message)
	var sum uint32
	rest := message[HeaderSize:]
	for ; len(rest) >= 4; rest = rest[4:] {
		sum += le.Uint32(rest)
	}
	var last [4]byte
	copy(last[:], rest)
	return (sum ^ mask) - uint32(h.Kind), ((sum + le.Uint32(last[:])) ^ mask) - uint32(h.Kind)
}
