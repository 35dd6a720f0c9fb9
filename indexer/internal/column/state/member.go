package state

import (
	"fmt"
	"strconv"
)

// Member is a volume that the column has admitted.
type Member struct {
	ID MemberID `json:"id"`
	Place
	// Address serves once the plan has dropped the member's seat.
	Address string `json:"address"`
	Voter   bool   `json:"voter,omitempty"`
}

// MemberID is a volume's id in Raft. It is random and never used again, so
// that a volume that has lost its data cannot vote as if it remembered.
type MemberID uint64

// String returns 16 hexadecimal digits.
func (id MemberID) String() string { return fmt.Sprintf("%016x", uint64(id)) }

// MarshalText implements encoding.TextMarshaler.
func (id MemberID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *MemberID) UnmarshalText(text []byte) error {
	number, err := strconv.ParseUint(string(text), 16, 64)
	*id = MemberID(number)
	return err
}
