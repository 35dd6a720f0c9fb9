package store

import "github.com/colonnade-search/colonnade/indexer/internal/base/disk"

// SealedFile is a file to copy to another row. It must be released.
type SealedFile struct {
	*disk.Refs
	Name string
	Data []byte
}

// Sealed returns the files that make up the store as far as it is sealed.
func (s *Store) Sealed() []SealedFile {
	s.mu.RLock()
	defer s.mu.RUnlock()
	files := make([]SealedFile, len(s.files))
	for i, f := range s.files {
		f.Retain()
		files[i] = SealedFile{Refs: f.Refs, Name: f.name(), Data: f.data}
	}
	return files
}
