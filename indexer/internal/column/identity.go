package column

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// memberID is a volume's id in Raft. It is random and never used again, so
// that a volume that has lost its data cannot vote as if it remembered.
type memberID uint64

func (id memberID) String() string { return fmt.Sprintf("%016x", uint64(id)) }

func (id memberID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

func (id *memberID) UnmarshalText(text []byte) error {
	number, err := strconv.ParseUint(string(text), 16, 64)
	*id = memberID(number)
	return err
}

const (
	identityName = "identity"
	// spareName holds a copy, since a volume that has lost its identity could be anyone's, and nobody may empty it.
	spareName      = "identity-spare"
	identityFormat = 1
)

// identity is who a volume is.
type identity struct {
	Seat   Seat     `json:"seat"`
	Member memberID `json:"member"`
	// ClusterID and Group are unset while the volume is empty. Group is the member that founded the column.
	ClusterID string   `json:"clusterID,omitempty"`
	Group     memberID `json:"group,omitempty"`
	// Generation is that of the column's last recovery. Volumes of different ones do not speak to each other.
	Generation int64 `json:"generation,omitempty"`
}

func (i identity) empty() bool { return i.Group == 0 }

// foreignTo reports whether a volume of the same cluster is none of a master's business. What a recovery has left behind is.
func (i identity) foreignTo(master identity) bool {
	return !i.empty() && (i.Generation > master.Generation || i.Generation == master.Generation && i.Group != master.Group)
}

func newIdentity(seat Seat) identity {
	var random [8]byte
	_, _ = rand.Read(random[:]) // It never fails.
	// Raft keeps 0 and the highest ids for itself.
	return identity{Seat: seat, Member: memberID(binary.LittleEndian.Uint64(random[:])>>1 | 1)}
}

// save writes the spare first. So that is never the older of the two, and either is a state that the volume can go on from.
func (i identity) save(dir disk.Dir) error {
	if err := dir.WriteRecord(spareName, identityFormat, i); err != nil {
		return err
	}
	return dir.WriteRecord(identityName, identityFormat, i)
}

// loadIdentity reads the volume's identity and mends its copies, or gives a new volume one.
func loadIdentity(dir disk.Dir, seat Seat) (identity, error) {
	var id, spare identity
	if err := dir.Sync(); err != nil {
		return id, err
	}
	err, spareErr := dir.ReadRecord(identityName, identityFormat, &id), dir.ReadRecord(spareName, identityFormat, &spare)
	intact := err == nil && spareErr == nil && id == spare
	if isDamage(err) && spareErr == nil {
		id, err = spare, nil
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		// What an empty volume holds is swept away, so this must not be taken for one.
		names, err := dir.List()
		if i := slices.IndexFunc(names, ownedName); i >= 0 {
			return id, fmt.Errorf("%s holds %q but no file %q: it is not a data directory, or it is damaged; choose an empty directory", dir.Path, names[i], identityName)
		} else if err != nil {
			return id, err
		}
		id = newIdentity(seat)
	case err != nil:
		return id, fmt.Errorf("%w; in a cluster, delete this volume and it is copied from another", err)
	case id.Seat != seat:
		return id, fmt.Errorf("%s holds the data of %s, but this indexer is %s: give it its own volume", dir.Path, id.Seat, seat)
	case intact:
		return id, nil
	}
	return id, id.save(dir)
}
