package store

import "slices"

// Freeze ends the file that takes changes, without touching the disk, and returns the log index of the newest change.
// Later changes go to another file. It must not run at the same time as Append.
func (s *Store) Freeze() (last uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if open := s.openTail(); open != nil {
		open.frozen = &summary{After: open.after, Last: s.last, Supersedes: open.supersedes, Totals: s.totals}
	}
	return s.last
}

// SealUpTo makes the changes durable up to a log index that Freeze returned. Open can then be given that index.
// Appends and reads go on meanwhile. After an error the store must be closed.
func (s *Store) SealUpTo(last uint64) error {
	for {
		oldest, err := s.retainFrozen(last)
		if oldest == nil {
			return err
		}
		sealed, err := oldest.seal(s.dir)
		oldest.refs.Release()
		if err != nil {
			return err
		}
		if err := s.replaceOldestTail(sealed); err != nil {
			return err
		}
	}
}

// retainFrozen returns a reference to the oldest tail, if that is frozen and ends at or before a log index.
func (s *Store) retainFrozen(last uint64) (*tail, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.closed {
		return nil, ErrClosed
	}
	if len(s.tails) == 0 || s.tails[0].frozen == nil || s.tails[0].frozen.Last > last {
		return nil, nil
	}
	s.tails[0].refs.Retain()
	return s.tails[0], nil
}

func (s *Store) replaceOldestTail(sealed *file) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		sealed.Release()
		return ErrClosed
	}
	s.tails[0].refs.Release()
	s.files, s.tails = append(s.files, sealed), slices.Delete(s.tails, 0, 1)
	return nil
}

// Seal makes all changes durable, and returns the position to give to Open. It must not run at the same time as Append.
func (s *Store) Seal() (last uint64, err error) {
	last = s.Freeze()
	return last, s.SealUpTo(last)
}
