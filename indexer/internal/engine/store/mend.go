package store

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// patch replaces the bytes of a file from an offset on.
type patch struct {
	at   uint64
	data []byte
}

// mendFile puts right the single flipped bits of a sealed file. It returns the damage that
// the file had, if any, and whether the file is sound now.
func mendFile(dir disk.Dir, name string) (damage error, sound bool, err error) {
	// The tables go first, since they hold the checksums of the blocks.
	for _, findPatches := range []func(*file) []patch{tablePatches, blockPatches, nil} {
		f, err := mapFile(dir, name)
		if err != nil {
			return nil, false, err
		}
		found := f.verify(name)
		damage, sound = cmp.Or(damage, found), found == nil
		if !sound && findPatches != nil {
			err = f.rewrite(dir, name, findPatches(f))
		}
		f.Release()
		if sound || err != nil {
			return damage, sound, err
		}
	}
	// A format that is too new is damage only if the checksummed summary does not bear it out.
	f, err := mapFile(dir, name)
	if err != nil {
		return nil, false, err
	}
	defer f.Release()
	if f.hasSoundTables() {
		err = disk.CheckVersion(f.path, f.Format, newestFormat)
	}
	return damage, false, err
}

// mapFile maps a file and checks nothing.
func mapFile(dir disk.Dir, name string) (*file, error) {
	data, refs, err := dir.Map(name)
	if err != nil {
		return nil, err
	}
	return &file{blockSource: blockSource{Refs: refs, path: dir.Join(name), content: bytes.NewReader(data)}, data: data}, nil
}

// hasSoundTables parses the tables, whatever the state of the header and the blocks.
func (f *file) hasSoundTables() bool {
	return len(f.data) >= headerBytes+footerBytes && f.parseTables() == nil
}

// verify parses the file, and checks every block.
func (f *file) verify(name string) error {
	if err := f.parse(); err != nil {
		return err
	}
	if f.name() != name {
		return disk.Damaged(f.path, "its content belongs under the name "+f.name())
	}
	var reader blockReader
	for block := range f.extents.count() {
		if err := reader.load(f.blockSource, block); err != nil {
			return err
		}
	}
	return nil
}

func (f *file) rewrite(dir disk.Dir, name string, patches []patch) error {
	if len(patches) == 0 {
		return nil
	}
	return dir.Write(name, func(w io.Writer) error {
		done := uint64(0)
		for _, p := range patches {
			_, beforeErr := w.Write(f.data[done:p.at])
			if _, err := w.Write(p.data); err != nil || beforeErr != nil {
				return errors.Join(beforeErr, err)
			}
			done = p.at + uint64(len(p.data))
		}
		_, err := w.Write(f.data[done:])
		return err
	})
}

// tablePatches mends what follows the blocks, if that is possible.
func tablePatches(f *file) []patch {
	if len(f.data) < headerBytes+footerBytes || f.parseTables() == nil {
		return nil
	}
	end := len(f.data) - footerBytes
	stated, checksum := le.Uint64(f.data[end:]), le.Uint32(f.data[end+12:])
	// The flipped bit may be in the offset that says where the checksummed part starts. A shift by 64 flips none.
	for bit := 64; bit >= 0; bit-- {
		start := stated ^ uint64(1)<<bit
		if start < headerBytes || start > uint64(end) {
			continue
		}
		tables, ok := disk.MendBit(f.data[start:len(f.data)-4], checksum)
		if ok && le.Uint64(tables[len(tables)-12:]) == start {
			return []patch{{at: start, data: le.AppendUint32(slices.Clone(tables), disk.Checksum(tables))}}
		}
	}
	return nil
}

// blockPatches writes the header again, and mends the blocks that it can, if the tables are sound.
func blockPatches(f *file) (patches []patch) {
	if !f.hasSoundTables() {
		return nil
	}
	header := le.AppendUint32([]byte(magic), uint32(cmp.Or(f.Format, formatPlain)))
	if !bytes.HasPrefix(f.data, header) {
		patches = append(patches, patch{data: header})
	}
	for block := range f.extents.count() {
		start, extent := f.extents.at(block-1).end, f.extents.at(block)
		stored := f.data[start:extent.end]
		mended, ok := disk.MendBit(stored, extent.checksum)
		if ok && !bytes.Equal(mended, stored) && f.lists(mended) {
			patches = append(patches, patch{at: start, data: mended})
		}
	}
	return patches
}

// lists reports whether a block can be unpacked, and the key table has all its changes.
func (f *file) lists(stored []byte) bool {
	changes, _, ok := unpackUnchecked(stored)
	return ok && !slices.ContainsFunc(changes, func(change Change) bool {
		row, found := f.versions.find(slot.KeyOf(change.ID), change.Sequence)
		return !found || row.sequence != change.Sequence || int(row.size) != len(change.Document)
	})
}
