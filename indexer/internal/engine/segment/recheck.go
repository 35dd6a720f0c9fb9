package segment

import (
	"context"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// Recheck verifies the checksums of an open segment, whose file may have gone bad since it was opened.
func (s *Segment) Recheck() error {
	if err := s.verify(context.Background()); err != nil {
		return disk.Damaged("an index", err.Error())
	}
	return nil
}

// Recheck verifies the checksums of the sources' segments.
func Recheck(sources []Source) error {
	for _, source := range sources {
		if err := source.Segment.Recheck(); err != nil {
			return err
		}
	}
	return nil
}
