package store

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// SalvageOptions is what Salvage needs beside the files.
type SalvageOptions struct {
	// Indexed yields the id and the sequence number of each document that an index of the store has. It names what is lost.
	Indexed iter.Seq2[[]byte, uint64]
	// FreshBase is above every version number given out. A document whose number is lost gets this plus its sequence number.
	// It is 0 if no file may have version numbers.
	FreshBase uint64
	// Outdated is given, oldest first, the sound older versions of the documents that are lost.
	Outdated func(id, document []byte)
}

// Findings is what Salvage has found.
type Findings struct {
	// Damage says what was wrong with the files.
	Damage []error
	// Rebuilt is true if not all of it could be mended. The rest of the findings are empty otherwise.
	Rebuilt bool
	// Lost has the documents whose latest version is gone, with their ids, or "" where those are gone too. The store has no version of them.
	Lost map[slot.Key]string
	// Unverified names the documents that were kept though their checksums are gone.
	Unverified []string
	// Incomplete is true if there were changes of which nothing is left. Any older document may then be outdated, or deleted.
	Incomplete bool
}

// Reach returns the log index up to which dir has sealed files.
func Reach(dir disk.Dir) (last uint64, err error) {
	names, err := dir.List()
	for _, name := range names {
		if _, end, ok := parseFileName(name); ok {
			last = max(last, end)
		}
	}
	return last, err
}

func parseFileName(name string) (after, last uint64, ok bool) {
	_, err := fmt.Sscanf(name, "%x-%x", &after, &last)
	return after, last, err == nil && name == fileName(after, last)
}

// Salvage makes the store in dir sound, so that Open takes it with the same last. It mends single flipped bits.
// After wider damage it writes one file with the documents whose latest version can be read. That takes about 200 bytes of memory for each id.
func Salvage(ctx context.Context, dir disk.Dir, last uint64, options SalvageOptions) (Findings, error) {
	s := &salvage{ctx: ctx, SalvageOptions: options, latest: map[slot.Key]latestChange{}}
	names, err := s.chain(dir, last)
	if err != nil {
		return Findings{}, err
	}
	for _, name := range names {
		damage, sound, err := mendFile(dir, name)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return Findings{}, err
		}
		if damage != nil {
			s.Damage, s.Rebuilt = append(s.Damage, damage), s.Rebuilt || !sound
		}
	}
	if !s.Rebuilt {
		return s.Findings, nil
	}
	for _, name := range names {
		f, err := mapFile(dir, name)
		if err != nil {
			return Findings{}, err
		}
		defer f.Release()
		// A file with the content of another is as good as missing.
		if f.hasSoundTables() && f.name() != name {
			s.Incomplete = true
			continue
		}
		s.files = append(s.files, f)
	}
	s.findLatest()
	err = dir.Write(fileName(0, last), func(out io.Writer) error { return s.write(out, last) })
	return s.Findings, err
}

// salvage is one run of Salvage.
type salvage struct {
	SalvageOptions
	Findings
	ctx    context.Context
	files  []*file
	latest map[slot.Key]latestChange
	totals totals
}

// latestChange is the newest change of a key that anything tells of.
type latestChange struct {
	file     int
	ordinal  uint32
	sequence uint64
	// lost is true for a document that cannot be read.
	lost bool
}

// remnant is a change of a damaged store. Only its row is set if its block is lost.
type remnant struct {
	Change
	row        version
	lost       bool
	unverified bool
}

// chain returns the files that Open would use, and notes those that are missing between them.
func (s *salvage) chain(dir disk.Dir, last uint64) (chain []string, err error) {
	names, err := dir.List()
	for position := uint64(0); position < last && err == nil; {
		// Of the files that start first, the longest wins. Names sort by their start and then by their end.
		start, end := last, last
		for _, name := range names {
			if after, reach, ok := parseFileName(name); ok && position <= after && after <= start && after < reach && reach <= last {
				start, end = after, reach
			}
		}
		if start > position {
			s.Damage = append(s.Damage, disk.Damaged(dir.Path, fmt.Sprintf("the file with the changes after log index %d is missing", position)))
			s.Rebuilt, s.Incomplete = true, true
		}
		if start < end {
			chain = append(chain, fileName(start, end))
		}
		position = end
	}
	return chain, err
}

// each visits what is left of a file's changes.
func (s *salvage) each(f *file, visit func(remnant)) {
	if !f.hasSoundTables() {
		s.eachWithoutTables(f, visit)
		return
	}
	s.totals.Sequences = f.Totals.Sequences
	var reader blockReader
	lostBlocks := map[int]bool{}
	for block := 0; block < f.extents.count() && s.ctx.Err() == nil; block++ {
		ordinal := f.extents.at(block - 1).records
		err := reader.each(f.blockSource, block, func(change Change) bool {
			visit(remnant{Change: change, row: rowOf(change, ordinal)})
			ordinal++
			return true
		})
		if err != nil {
			lostBlocks[block] = true
		}
	}
	for i := 0; len(lostBlocks) > 0 && i < f.versions.count(); i++ {
		if row := f.versions.at(i); lostBlocks[f.extents.holding(row.ordinal)] {
			visit(remnant{row: row, lost: true})
		}
	}
}

func rowOf(change Change, ordinal uint32) version {
	return version{key: slot.KeyOf(change.ID), sequence: change.Sequence, ordinal: ordinal, size: uint32(len(change.Document))}
}

// eachWithoutTables finds the blocks by their content. A block is verified if its row of the block table has survived.
func (s *salvage) eachWithoutTables(f *file, visit func(remnant)) {
	var spans [][2]int
	at := min(headerBytes, len(f.data))
	for s.ctx.Err() == nil {
		changes, start, end := findBlock(f.data[at:])
		if changes == nil {
			break
		}
		s.Incomplete = s.Incomplete || start > 0
		spans, at = append(spans, [2]int{at + start, at + end}), at+end
	}
	tablesAt := at
	if end := len(f.data) - footerBytes; end >= at && le.Uint64(f.data[end:]) >= uint64(at) && le.Uint64(f.data[end:]) < uint64(end) {
		tablesAt = int(le.Uint64(f.data[end:]))
	}
	table, checksums := extents(f.data[tablesAt:]), map[uint64]uint32{}
	// The length of the block table is not known, so the key table is read as rows too. Those match no block.
	for i := range table.count() {
		if table.at(i).end > uint64(tablesAt) {
			continue
		}
		checksums[table.at(i).end] = table.at(i).checksum
	}
	// Only the footer, or a block table that starts right there, shows that no block came after the last that was found.
	footerAgrees := len(f.data) >= at+footerBytes && le.Uint64(f.data[len(f.data)-footerBytes:]) == uint64(at)
	if _, listed := checksums[uint64(at)]; !footerAgrees && (!listed || tablesAt != at) {
		s.Incomplete = true
	}
	ordinal := uint32(0)
	for _, span := range spans {
		stored := f.data[span[0]:span[1]]
		checksum, listed := checksums[uint64(span[1])]
		unverified := !listed || checksum != disk.Checksum(stored)
		changes, _, _ := unpackUnchecked(stored)
		for _, change := range changes {
			change.Version = s.FreshBase + change.Sequence
			visit(remnant{Change: change, row: rowOf(change, ordinal), unverified: unverified})
			ordinal++
		}
	}
}

// findLatest fills in latest, Lost and the last sequence number of each slot.
func (s *salvage) findLatest() {
	for number, f := range s.files {
		s.each(f, func(r remnant) {
			if known, seen := s.latest[r.row.key]; !seen || known.file < number || known.ordinal < r.row.ordinal {
				s.latest[r.row.key] = latestChange{file: number, ordinal: r.row.ordinal, sequence: r.row.sequence, lost: r.lost && r.row.size > 0}
			}
			last := &s.totals.Sequences[r.row.key.Slot()]
			*last = max(*last, r.row.sequence)
		})
	}
	s.Lost = map[slot.Key]string{}
	for key, change := range s.latest {
		if change.lost {
			s.Lost[key] = ""
		}
	}
	for id, sequence := range s.Indexed {
		key := slot.KeyOf(id)
		if s.Incomplete && sequence > s.latest[key].sequence {
			s.latest[key] = latestChange{file: len(s.files), sequence: sequence, lost: true}
		}
		if s.latest[key].lost {
			s.Lost[key] = string(id)
		}
	}
}

// write writes the latest versions as one compacted file, under their own sequence numbers.
func (s *salvage) write(out io.Writer, last uint64) error {
	closing := summary{Last: last, Compacted: true, Totals: totals{Sequences: s.totals.Sequences}}
	format := Numbering{Base: s.FreshBase}.format()
	for _, f := range s.files {
		format = max(format, f.Format)
	}
	writer, err := newFileWriter(out, format)
	var (
		open  blockBuilder
		marks []byte
		rows  []version
		table offsets
	)
	flush := func() {
		if !open.empty() {
			err, marks = cmp.Or(err, writer.writeBlock(last, marks, open.finish())), marks[:0]
		}
	}
	for number, f := range s.files {
		s.each(f, func(r remnant) {
			if !s.keeps(number, r) {
				return
			}
			r.row.ordinal = uint32(len(rows))
			rows, table, marks = append(rows, r.row), table.with(r.row.ordinal, r.Version-r.Sequence), appendMark(marks, r.Sequence, false)
			closing.Totals.Documents++
			closing.Totals.Live[r.row.key.Slot()]++
			closing.Totals.Bytes += int64(r.row.size)
			open.add(r.row.key, r.ID, r.Document)
			if open.full() {
				flush()
			}
		})
	}
	flush()
	if err = cmp.Or(err, s.ctx.Err()); err != nil {
		return err
	}
	slices.SortFunc(rows, compareVersions)
	return writer.finish(slices.Values(rows), table, closing)
}

// keeps reports whether a change of a file is a document's latest version, and notes what it tells of those that are not.
func (s *salvage) keeps(file int, r remnant) bool {
	latest := s.latest[r.row.key]
	switch {
	case r.lost:
		return false
	case latest.lost:
		s.Lost[r.row.key] = string(r.ID)
		if len(r.Document) > 0 {
			s.Outdated(r.ID, r.Document)
		}
		return false
	case latest.file != file || latest.ordinal != r.row.ordinal || len(r.Document) == 0:
		return false
	}
	if r.unverified {
		s.Unverified = append(s.Unverified, string(r.ID))
	}
	return true
}
