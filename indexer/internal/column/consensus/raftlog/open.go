package raftlog

import (
	"errors"
	"fmt"
	"strings"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// Open reads a log that Create made. It cuts off a write that a crash tore, and refuses any other damage.
func Open(dir disk.Dir) (*Log, error) {
	if err := dir.Sync(); err != nil {
		return nil, err
	}
	if err := dir.Sweep(func(name string) bool { return strings.HasSuffix(name, disk.Unfinished) }); err != nil {
		return nil, err
	}
	names, err := dir.List()
	if err != nil {
		return nil, err
	}
	numbers := fileNumbers(names)
	if !consecutive(numbers) {
		return nil, missingFile(dir)
	}
	l := &Log{dir: dir}
	for i, number := range numbers {
		if err := l.load(number, i == len(numbers)-1); err != nil {
			return nil, errors.Join(err, l.Close())
		}
	}
	// A killed process leaves writes that are readable but not yet durable, and Raft will vouch for them.
	if err := l.newest().syncAll(); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	l.newest().clean = l.newest().size
	return l, nil
}

func (l *Log) load(number uint64, newest bool) error {
	path := l.dir.Join(fileName(number))
	data, refs, err := l.dir.Map(fileName(number))
	if err != nil {
		return err
	}
	defer refs.Release()
	if len(data) < fileHeaderBytes || string(data[:len(magic)]) != magic {
		return disk.Damaged(path, "it does not start as a log file does")
	}
	version := le.Uint32(data[len(magic):])
	if start, ok := parseRecord(data[fileHeaderBytes:]); ok && start.numbers[2]+1 != uint64(version) {
		return disk.Damaged(path, "its format's number is wrong")
	}
	if err := disk.CheckVersion(path, int(version), formatVersion); err != nil {
		return err
	}
	f := &file{number: number, size: fileHeaderBytes}
	if f.File, err = l.dir.FS.Open(path); err != nil {
		return err
	}
	l.files = append(l.files, f)

	// The start and the state were durable before the file had its name.
	const headRecords = 2
	for count := 0; f.size < int64(len(data)) || count < headRecords; count++ {
		r, ok := parseRecord(data[f.size:])
		if !ok && newest && count >= headRecords && !wasSynced(data, f.size) {
			return f.Truncate(f.size)
		}
		if !ok || !l.replay(f, r) {
			return badRecord(path, f.size)
		}
		f.size += r.size()
	}
	return nil
}

// replay takes in the record at the end of f, and reports whether it fits there.
func (l *Log) replay(f *file, r record) bool {
	switch r.kind {
	case kindStart:
		f.start = point{r.numbers[0], r.numbers[1]}
		l.continueFrom(f.start)
		return f.size == fileHeaderBytes
	case kindState:
		l.state = &pb.HardState{Term: new(r.numbers[0]), Vote: new(r.numbers[1]), Commit: new(r.numbers[2])}
		return true
	case kindEntry:
		l.places = append(l.places, place{file: f, term: r.numbers[1], offset: f.size, size: r.size()})
		return r.numbers[0] == l.last()
	}
	return false
}

// fileNumbers returns the numbers of the log's files among some names, which are sorted.
func fileNumbers(names []string) (numbers []uint64) {
	for _, name := range names {
		var number uint64
		if _, err := fmt.Sscanf(name, "%x", &number); err == nil && name == fileName(number) {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

func consecutive(numbers []uint64) bool {
	return len(numbers) > 0 && numbers[len(numbers)-1]-numbers[0] == uint64(len(numbers)-1)
}

func missingFile(dir disk.Dir) error { return disk.Damaged(dir.Path, "a file of the log is missing") }
