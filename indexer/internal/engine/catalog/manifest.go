package catalog

import (
	"fmt"
	"regexp"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Kind is the place of a segment in the life cycle.
type Kind int

// The kinds of segment. Their numbers are MS-FSIADM's partitions.
const (
	WordList Kind = iota
	Shadow
	Master
	kinds
)

// Version names a manifest or a segment. The term keeps a deposed master's apart from its successor's.
type Version struct {
	Term    uint64 `json:"term"`
	Counter uint64 `json:"counter"`
}

func (v Version) String() string { return fmt.Sprintf("%d-%d", v.Term, v.Counter) }

// Reaches reports whether v is other or a later version.
func (v Version) Reaches(other Version) bool {
	return v.Term > other.Term || v.Term == other.Term && v.Counter >= other.Counter
}

// Requests holds, for each kind of work that a user can ask for, the log index of a request.
type Requests struct {
	Merge   uint64        `json:"merge,omitempty"`
	Reset   uint64        `json:"reset,omitempty"`
	Reindex [kinds]uint64 `json:"reindex,omitzero"`
}

// Beyond returns the requests that are later than those served, and 0 for the others.
func (r Requests) Beyond(served Requests) Requests {
	later := func(asked, served uint64) uint64 {
		if asked > served {
			return asked
		}
		return 0
	}
	open := Requests{Merge: later(r.Merge, served.Merge), Reset: later(r.Reset, served.Reset)}
	for kind := range kinds {
		open.Reindex[kind] = later(r.Reindex[kind], served.Reindex[kind])
	}
	return open
}

// Mark is how far an index has come.
type Mark struct {
	Version Version `json:"version"`
	// Position is the log index up to which the segments hold all changes.
	Position uint64 `json:"position"`
	// Durable is the same for the shadow and master indexes alone.
	Durable uint64   `json:"durable"`
	Served  Requests `json:"served,omitzero"`
	// Changed is when a change was last indexed, in seconds since 1970.
	Changed int64 `json:"changed,omitempty"`
}

// Manifest is one state of a collection's index.
type Manifest struct {
	Mark
	Segments []SegmentInfo `json:"segments"`
}

// SegmentInfo is one segment of a manifest.
type SegmentInfo struct {
	Name string `json:"name"`
	Kind Kind   `json:"kind"`
	Size int64  `json:"size"`
	// The segment's documents came with log indexes above After, up to Last.
	After uint64 `json:"after"`
	Last  uint64 `json:"last"`
	// Stamp tells which of the fields' definitions it holds.
	Stamp mapping.Stamp `json:"stamp,omitzero"`
	// Built is in seconds since 1970.
	Built int64 `json:"built"`
	// Excluded counts the dead documents. A segment's exclusion list only grows,
	// in the order of the log, so on any row the same count means the same list.
	Excluded   int    `json:"excluded,omitempty"`
	Exclusions []byte `json:"exclusions,omitempty"`
}

// Holding tells the master what a backup has, so that it is not sent again.
type Holding struct {
	Version Version `json:"version"`
	// Excluded is SegmentInfo.Excluded by segment name.
	Excluded map[string]int `json:"excluded,omitempty"`
}

const (
	manifestName   = "manifest"
	manifestFormat = 1
	segmentSuffix  = ".segment"
)

// segmentName keeps a name that comes from another row inside the index's directory.
var segmentName = regexp.MustCompile(`^\d+-\d+$`)
