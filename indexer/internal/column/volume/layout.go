package volume

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
)

// The layout of a volume is described in docs/formats/volume.md.
const (
	CheckpointName   = "checkpoint"
	CheckpointFormat = int(compat.Newest)
	LogDirName       = "log"
	IndexesDirName   = "indexes"
	storesPrefix     = "stores-"
	// RunningName is there from a start until an orderly stop.
	RunningName = "running"
	// ForgetfulName is there once the volume is known to have lost part of its log.
	ForgetfulName = "forgetful"
)

// OwnedName reports whether an entry of the data directory belongs to a member of a column.
func OwnedName(name string) bool {
	return name == LogDirName || name == RunningName || name == ForgetfulName || name == IndexesDirName || strings.HasPrefix(name, CheckpointName) || strings.HasPrefix(name, storesPrefix)
}

// StoresName names the stores that came with the snapshot at a log index.
func StoresName(index uint64) string { return fmt.Sprint(storesPrefix, index) }

// DirName names the directories of the collection that a log entry made, so that no user's text reaches a path.
func DirName(created uint64) string { return strconv.FormatUint(created, 10) }

// Damage that keeps a volume from being opened, or its log from being trusted, stops the replica: it neither votes
// nor answers. With damage to a store it goes on, and serves what is sound if no other row can.
// Either way it says so, and its master replaces it with a new member.

// IsDamage reports whether an error says that a volume does not hold what was written to it.
func IsDamage(err error) bool {
	return errors.Is(err, disk.ErrDamaged) || errors.Is(err, fs.ErrNotExist) || errors.Is(err, consensus.ErrForgetful)
}
