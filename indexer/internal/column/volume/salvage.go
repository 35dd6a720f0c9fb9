package volume

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// Standalone reports whether the volume is that of a standalone indexer, which names its cluster after its one member.
func (i Identity) Standalone() bool { return i.ClusterID == i.Member.String() }

func (i Identity) hasOtherVoters(g *state.Group) bool {
	return slices.ContainsFunc(g.Members, func(m state.Member) bool { return m.Voter && m.ID != i.Member })
}

func repairCommand(dir disk.Dir) string { return fmt.Sprintf("'colonnade repair --data %s'", dir.Path) }

// Remedy says what brings a damaged volume back. g is its column's group, or nil if the volume is not open.
func Remedy(dir disk.Dir, id Identity, g *state.Group) string {
	const replacement = "its master empties it and copies all again, as soon as the column has a majority and a sound row without it"
	repair := fmt.Sprintf("stop the indexer and run %s, which keeps all that is sound and lists what is not", repairCommand(dir))
	var saved state.Checkpoint
	if g == nil && dir.ReadRecord(CheckpointName, CheckpointFormat, &saved) == nil {
		g = saved.Group
	}
	// A learner in the checkpoint may have become a voter in the log.
	switch {
	case id.Standalone(), g != nil && len(g.Members) == 1 && g.Members[0].ID == id.Member:
		return "it is the only copy, so " + repair
	case g != nil && id.hasOtherVoters(g), id.Seat.Place != (state.Place{}):
		return replacement
	}
	return "if its column has other rows, " + replacement + "; if not, " + repair
}

// readMended reads a record into value, after mending its file if one bit of it has flipped.
// It returns what was wrong with the file, if anything, and whether value has been read.
func readMended(dir disk.Dir, name string, newest int, value any) (damage error, ok bool, err error) {
	damage = dir.ReadRecord(name, newest, value)
	if !IsDamage(damage) {
		return nil, damage == nil, damage
	}
	data, refs, err := dir.Map(name)
	if IsDamage(err) {
		return disk.Damaged(dir.Join(name), "it is missing"), false, nil
	} else if err != nil {
		return nil, false, err
	}
	defer refs.Release()
	mended, ok := disk.MendRecord(name, newest, data)
	if _, body, _ := strings.Cut(string(mended), "\n"); !ok || !json.Valid([]byte(body)) {
		return damage, false, nil
	}
	err = dir.Write(name, func(w io.Writer) error {
		_, err := w.Write(mended)
		return err
	})
	if err == nil {
		err = dir.ReadRecord(name, newest, value)
	}
	return damage, err == nil, err
}

// SalvageIdentity returns the identity if either of its files can be read or mended, or else nil, and what was wrong with them.
func SalvageIdentity(dir disk.Dir) (id *Identity, damage []error, err error) {
	for _, name := range []string{spareName, identityName} {
		var read Identity
		found, ok, err := readMended(dir, name, identityFormat, &read)
		if err != nil {
			return nil, nil, err
		}
		if found != nil {
			damage = append(damage, found)
		}
		if ok {
			id = &read
		}
	}
	return id, damage, nil
}

// SalvageCheckpoint returns the checkpoint if it can be read or mended, or else nil, and what was wrong with it.
func SalvageCheckpoint(dir disk.Dir) (saved *state.Checkpoint, damage, err error) {
	saved = new(state.Checkpoint)
	damage, ok, err := readMended(dir, CheckpointName, CheckpointFormat, saved)
	if ok && saved.Group == nil {
		damage, ok = disk.Damaged(dir.Join(CheckpointName), "it names no group"), false
	}
	if !ok {
		saved = nil
	}
	return saved, damage, err
}

// OldestStores returns the name of the stores' directory, for a volume that has no checkpoint to say it.
// A newer one is that of a snapshot, which may be incomplete.
func OldestStores(dir disk.Dir) (string, error) {
	names, err := dir.List()
	var indexes []uint64
	for _, name := range names {
		number, isStores := strings.CutPrefix(name, storesPrefix)
		if index, err := strconv.ParseUint(number, 10, 64); isStores && err == nil {
			indexes = append(indexes, index)
		}
	}
	if len(indexes) == 0 {
		return StoresName(0), err
	}
	return StoresName(slices.Min(indexes)), err
}
