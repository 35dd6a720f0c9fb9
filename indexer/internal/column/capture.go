package column

import (
	"context"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// Capture holds every write that the column has acknowledged. Only the master makes one, and
// any other row refuses with Elsewhere. While the column takes part in a move, it refuses with Conflict.
func (row *Row) Capture(ctx context.Context) (*volume.Capture, error) {
	m, err := row.master()
	if err != nil {
		return nil, err
	}
	if err := m.Confirm(ctx); err != nil {
		return nil, err
	}
	captured, err := m.Capture()
	if err != nil {
		return nil, err
	}
	if captured.Checkpoint.Group.Move != nil {
		captured.Release()
		return nil, errcode.Errorf(errcode.Conflict, "slots of column %d are moving", m.Identity.Seat.Column)
	}
	m.member.captures.Add(1)
	captured.OnRelease = func() { m.member.captures.Add(-1) }
	return captured, nil
}
