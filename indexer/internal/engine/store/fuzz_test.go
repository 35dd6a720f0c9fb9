package store

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

// assemble returns a store file in which every checksum that can be right is.
func assemble(blocks, blockTable, keyTable, summary []byte) []byte {
	format := uint32(formatPlain)
	if bytes.Contains(summary, []byte(`"format":2`)) {
		format = formatNumbered
	}
	data := append(le.AppendUint32([]byte(magic), format), blocks...)
	table := extents(slices.Clone(blockTable))
	for i := range table.count() {
		if start, end := table.at(i-1).end, table.at(i).end; start <= end && end <= uint64(len(data)) {
			le.PutUint32(table[(i+1)*extentBytes-4:], disk.Checksum(data[start:end]))
		}
	}
	tables := le.AppendUint32(le.AppendUint64(slices.Concat([]byte(table), keyTable, summary), uint64(len(data))), uint32(len(summary)))
	return le.AppendUint32(append(data, tables...), disk.Checksum(tables))
}

// FuzzFile wants any file either read or called damaged, by all that reads one.
func FuzzFile(f *testing.F) {
	s := must(Open(disktest.New().Dir(), 0))
	must(s.Append(1, pack("a", "ant", "b", "bee")))
	must(s.Append(2, pack("a", "", "c", "cat")))
	must(s.Seal())
	sealed := s.files[0]
	blocks := sealed.data[headerBytes:sealed.extents.last().end]
	f.Add(blocks, []byte(sealed.extents), []byte(sealed.versions), []byte(`{"after":0,"last":2,"blocks":2,"supersedes":3,"totals":{"documents":2}}`))
	f.Add(blocks, []byte(sealed.extents), slices.Concat([]byte(sealed.versions), []byte(offsets{}.with(1, 70).with(3, 9))), []byte(`{"format":2,"after":0,"last":2,"blocks":2,"offsets":2}`))
	f.Fuzz(func(t *testing.T, blocks, blockTable, keyTable, summary []byte) {
		memory := disktest.New()
		memory.Put(memory.Dir().Join(fileName(0, 2)), assemble(blocks, blockTable, keyTable, summary))
		s, err := Open(memory.Dir(), 2)
		errs := []error{err}
		if err == nil {
			defer s.Close()
			for _, id := range []string{"a", "b", "c"} {
				_, err := s.Get([]byte(id), Latest)
				errs = append(errs, err)
			}
			if chunk, err := s.Read(Cursor{}, 2, math.MaxInt64); err == nil && chunk != nil {
				errs = append(errs, chunk.Each(func(Change) {}))
				chunk.Release()
			}
			errs = append(errs, s.Verify(func(int) error { return nil }), s.Compact(t.Context(), 2, true, math.MaxInt64))
		}
		for _, err := range errs {
			if err != nil && !errors.Is(err, disk.ErrDamaged) {
				t.Error(err)
			}
		}
	})
}
