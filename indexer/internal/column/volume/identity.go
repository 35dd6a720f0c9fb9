package volume

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/staging"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

const (
	identityName = "identity"
	// spareName holds a copy, since a volume that has lost its identity could be anyone's, and nobody may empty it.
	spareName      = "identity-spare"
	identityFormat = 1
)

// Identity is who a volume is.
type Identity struct {
	Seat   state.Seat     `json:"seat"`
	Member state.MemberID `json:"member"`
	// ClusterID and Group are unset while the volume is empty. Group is the member that founded the column.
	ClusterID string         `json:"clusterID,omitempty"`
	Group     state.MemberID `json:"group,omitempty"`
	// Generation is that of the column's last recovery. Volumes of different ones do not speak to each other.
	Generation int64 `json:"generation,omitempty"`
}

// Empty reports whether the volume belongs to no column.
func (i Identity) Empty() bool { return i.Group == 0 }

// ForeignTo reports whether a volume of the same cluster is none of a master's business. What a recovery has left behind is.
func (i Identity) ForeignTo(master Identity) bool {
	return !i.Empty() && (i.Generation > master.Generation || i.Generation == master.Generation && i.Group != master.Group)
}

// NewIdentity returns the identity of an empty volume, with a new member id.
func NewIdentity(seat state.Seat) Identity {
	var random [8]byte
	_, _ = rand.Read(random[:]) // It never fails.
	// Raft keeps 0 and the highest ids for itself.
	return Identity{Seat: seat, Member: state.MemberID(binary.LittleEndian.Uint64(random[:])>>1 | 1)}
}

// Save writes the spare first. So that is never the older of the two, and either is a state that the volume can go on from.
func (i Identity) Save(dir disk.Dir) error {
	if err := dir.WriteRecord(spareName, identityFormat, i); err != nil {
		return err
	}
	return dir.WriteRecord(identityName, identityFormat, i)
}

// LoadIdentity reads the volume's identity and mends its copies, or gives a new volume one.
func LoadIdentity(dir disk.Dir, seat state.Seat) (Identity, error) {
	var id, spare Identity
	if err := dir.Sync(); err != nil {
		return id, err
	}
	if names, _ := dir.List(); slices.Contains(names, staging.PlanName) {
		return id, fmt.Errorf("a repair of %s was interrupted; finish it with %s", dir.Path, repairCommand(dir))
	}
	err, spareErr := dir.ReadRecord(identityName, identityFormat, &id), dir.ReadRecord(spareName, identityFormat, &spare)
	intact := err == nil && spareErr == nil && id == spare
	if IsDamage(err) && spareErr == nil {
		id, err = spare, nil
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		// What an empty volume holds is swept away, so this must not be taken for one.
		names, err := dir.List()
		if i := slices.IndexFunc(names, OwnedName); i >= 0 {
			return id, fmt.Errorf("%s holds %q but no file %q: it is not a data directory, or it is damaged; choose an empty directory, or run %s",
				dir.Path, names[i], identityName, repairCommand(dir))
		} else if err != nil {
			return id, err
		}
		id = NewIdentity(seat)
	case IsDamage(err):
		return id, fmt.Errorf("%w; if the column has other rows, delete this volume and it is copied from another; if not, run %s", err, repairCommand(dir))
	case err != nil:
		return id, err
	case id.Seat != seat:
		return id, fmt.Errorf("%s holds the data of %s, but this indexer is %s: give it its own volume", dir.Path, id.Seat, seat)
	case intact:
		return id, nil
	}
	return id, id.Save(dir)
}
