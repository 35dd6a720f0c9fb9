// Package rights owns the record of who may read a file, and the judgement of it.
package rights

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/colonnade-search/colonnade/client"
)

// Gate is the rights of a file, or of a directory above it. A reader must pass all of a file's gates.
type Gate struct {
	Directory    bool
	Owner, Group uint32
	// Mode holds the nine permission bits.
	Mode uint32
	// Listed is true if there is an access list, which may say anything of all but the owner.
	Listed bool
}

// String is the gate as a value of client.FileAccess.
func (g Gate) String() string {
	kind, mark := "f", ""
	if g.Directory {
		kind = "d"
	}
	if g.Listed {
		mark = "+"
	}
	return fmt.Sprintf("%s:%d:%d:%03o%s", kind, g.Owner, g.Group, g.Mode, mark)
}

// Parse is the inverse of String.
func Parse(text string) (g Gate, ok bool) {
	text, g.Listed = strings.CutSuffix(text, "+")
	parts := strings.Split(text, ":")
	if len(parts) != 4 || parts[0] != "f" && parts[0] != "d" {
		return Gate{}, false
	}
	owner, ownerErr := strconv.ParseUint(parts[1], 10, 32)
	group, groupErr := strconv.ParseUint(parts[2], 10, 32)
	mode, modeErr := strconv.ParseUint(parts[3], 8, 9)
	g.Directory, g.Owner, g.Group, g.Mode = parts[0] == "d", uint32(owner), uint32(group), uint32(mode)
	return g, ownerErr == nil && groupErr == nil && modeErr == nil
}

// Admits reports whether the user may read the file, or pass through the directory. As in the kernel, only the first class that fits counts.
func (g Gate) Admits(user client.User) bool {
	needed := uint32(0o4)
	if g.Directory {
		needed = 0o1
	}
	switch {
	case user.UID == 0:
		return true
	case user.UID == g.Owner:
		needed <<= 6
	case g.Listed:
		return false
	case slices.Contains(user.GIDs, g.Group):
		needed <<= 3
	}
	return g.Mode&needed != 0
}
