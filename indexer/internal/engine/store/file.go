package store

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// The format is described in docs/formats/store.md.
const (
	magic       = "CLNSTORE"
	headerBytes = 12 // the magic and the version
	footerBytes = 16 // the tables' offset, the summary's size and their checksum
	fileSuffix  = ".store"
)

// A file has the oldest format that can hold its changes.
const (
	formatPlain    = 1
	formatNumbered = 2 // adds the offset table
	newestFormat   = formatNumbered
)

// totals is the state of a whole store at the end of one of its files.
type totals struct {
	Documents int64 `json:"documents"`
	Bytes     int64 `json:"bytes"`
	// Sequences holds the last sequence number given out in each slot.
	Sequences [slot.Count]uint64 `json:"sequences"`
	// Live holds the number of documents in each slot.
	Live [slot.Count]int64 `json:"live"`
}

// summary closes a file.
type summary struct {
	// Format repeats the header's, under the checksum. It is absent for 1.
	Format int `json:"format,omitempty"`
	// The file holds the changes with a log index above After, up to Last.
	After  uint64 `json:"after"`
	Last   uint64 `json:"last"`
	Blocks int    `json:"blocks"`
	// Offsets is the number of rows in the offset table.
	Offsets int `json:"offsets,omitempty"`
	// Supersedes is the bytes of stored documents that this file's changes made dead.
	Supersedes int64 `json:"supersedes"`
	// Compacted files lack dead versions, and all their blocks bear the index Last.
	Compacted bool   `json:"compacted,omitempty"`
	Totals    totals `json:"totals"`
}

func fileName(after, last uint64) string {
	return fmt.Sprintf("%016x-%016x%s", after, last, fileSuffix)
}

// blockSource reads the blocks of a file, sealed or not. It is a snapshot: later appends do not show.
type blockSource struct {
	*disk.Refs
	path    string
	content io.ReaderAt
	extents extents
	offsets offsets
}

// file is a sealed store file.
type file struct {
	blockSource
	summary
	data     []byte
	versions versions
}

func (f *file) name() string { return fileName(f.After, f.Last) }

// parse finds the tables in the data, and checks them.
func (f *file) parse() error {
	if len(f.data) < headerBytes+footerBytes || string(f.data[:len(magic)]) != magic {
		return disk.Damaged(f.path, "it does not start as a store file does")
	}
	version, err := int(le.Uint32(f.data[len(magic):])), f.parseTables()
	if err == nil && cmp.Or(f.Format, formatPlain) != version {
		return disk.Damaged(f.path, "its format's number is wrong")
	}
	return cmp.Or(disk.CheckVersion(f.path, version, newestFormat), err)
}

func (f *file) parseTables() error {
	end := len(f.data) - footerBytes
	start, summaryBytes := le.Uint64(f.data[end:]), uint64(le.Uint32(f.data[end+8:]))
	if start > uint64(end) || summaryBytes > uint64(end)-start || disk.Checksum(f.data[start:len(f.data)-4]) != le.Uint32(f.data[end+12:]) {
		return disk.Damaged(f.path, "the checksum of its tables is wrong")
	}
	tables := f.data[start : end-int(summaryBytes)]
	if err := json.Unmarshal(f.data[end-int(summaryBytes):end], &f.summary); err != nil || f.Blocks < 0 || f.Blocks > len(tables)/extentBytes {
		return disk.Damaged(f.path, "its summary is wrong")
	}
	f.extents, tables = extents(tables[:f.Blocks*extentBytes]), tables[f.Blocks*extentBytes:]
	if f.Offsets < 0 || f.Offsets > len(tables)/offsetBytes {
		return disk.Damaged(f.path, "its summary is wrong")
	}
	keyTableBytes := len(tables) - f.Offsets*offsetBytes
	f.versions, f.offsets = versions(tables[:keyTableBytes]), offsets(tables[keyTableBytes:])
	if !f.fits(start) {
		return disk.Damaged(f.path, "its tables do not fit its blocks")
	}
	return nil
}

// fits reports whether the tables point only within the blocks, which end at the offset.
func (f *file) fits(end uint64) bool {
	for i := range f.extents.count() {
		if before, x := f.extents.at(i-1), f.extents.at(i); x.end <= before.end || x.records <= before.records {
			return false
		}
	}
	last := f.extents.last()
	for i := range f.versions.count() {
		if f.versions.at(i).ordinal >= last.records {
			return false
		}
	}
	return last.end == end && len(f.versions) == int(last.records)*versionBytes && f.offsets.ordered(last.records)
}

func openFile(dir disk.Dir, name string) (*file, error) {
	data, refs, err := dir.Map(name)
	if err != nil {
		return nil, err
	}
	f := &file{blockSource: blockSource{Refs: refs, path: dir.Join(name), content: bytes.NewReader(data)}, data: data}
	if err = f.parse(); err == nil && f.name() != name {
		err = disk.Damaged(f.path, "its content belongs under the name "+f.name())
	}
	if err != nil {
		refs.Release()
		return nil, err
	}
	return f, nil
}
