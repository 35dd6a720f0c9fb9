package crawl

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"time"

	"golang.org/x/sys/unix"

	"github.com/colonnade-search/colonnade/indexer/internal/rights"
)

// identity tells files apart on one machine, while they exist.
type identity struct{ device, inode uint64 }

// facts are what the file system says of a file or directory.
type facts struct {
	identity
	gate                              rights.Gate
	regular                           bool
	size                              int64
	born, modified, changed, accessed time.Time
}

//nolint:unconvert // The types differ from system to system.
func factsOf(stat *unix.Stat_t) facts {
	kind := stat.Mode & unix.S_IFMT
	return facts{
		identity: identity{device: uint64(stat.Dev), inode: stat.Ino}, regular: kind == unix.S_IFREG, size: stat.Size,
		gate:     rights.Gate{Directory: kind == unix.S_IFDIR, Owner: stat.Uid, Group: stat.Gid, Mode: uint32(stat.Mode) & 0o777},
		modified: time.Unix(stat.Mtim.Unix()), changed: time.Unix(stat.Ctim.Unix()), accessed: time.Unix(stat.Atim.Unix()),
	}
}

// content differs once the file, or its rights, may have. The inode tells it from one that came with a renamed directory, and kept its times.
func (f facts) content(on volume) uint64 {
	if !on.numbered {
		f.inode = 0
	}
	return digest("", filterEdition, f.inode, uint64(f.size), uint64(f.modified.UnixNano()), uint64(f.changed.UnixNano()),
		uint64(f.gate.Owner), uint64(f.gate.Group), uint64(f.gate.Mode))
}

// unsettled returns for how long a change of the file might still get the same time as its last one.
func (f facts) unsettled(now time.Time) time.Duration {
	grain := 20 * time.Millisecond
	if f.changed.Nanosecond() == 0 {
		grain = 2 * time.Second
	}
	if age := now.Sub(f.changed); age > -grain && age < grain {
		return min(grain, grain-age)
	}
	return 0
}

// uninterrupted repeats a call that a signal has cut short, as happens on network file systems.
func uninterrupted(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// statAt leaves out whether there is an access list.
func statAt(directory int, name string, flags int) (facts, error) {
	var stat unix.Stat_t
	err := uninterrupted(func() error { return unix.Fstatat(directory, name, &stat, flags) })
	return factsOf(&stat), err
}

func statOpen(fd int) (facts, error) {
	var stat unix.Stat_t
	err := uninterrupted(func() error { return unix.Fstat(fd, &stat) })
	found := factsOf(&stat)
	found.gate.Listed = hasAccessList(func(attribute string, value []byte) (int, error) { return unix.Fgetxattr(fd, attribute, value) })
	return found, err
}

// listedAt is for what cannot be opened, or is not worth it.
func listedAt(name string) bool {
	return hasAccessList(func(attribute string, value []byte) (int, error) { return unix.Lgetxattr(name, attribute, value) })
}

// hasAccessList reports true when in doubt.
func hasAccessList(get func(attribute string, value []byte) (int, error)) bool {
	absent := func(err error) bool { return errors.Is(err, errNoAttribute) || errors.Is(err, errors.ErrUnsupported) }
	if _, err := get("system.posix_acl_access", nil); !absent(err) {
		return true
	}
	var list [512]byte
	size, err := get("system.nfs4_acl", list[:])
	return !absent(err) && (err != nil || !repeatsMode(list[:size]))
}

// repeatsMode reports whether a list of NFS version 4, which every file there has, names only the three classes of a mode (RFC 7530 6.2.1).
func repeatsMode(list []byte) bool {
	const word, beforeWho = 4, 16
	if len(list) < word {
		return false
	}
	count, rest := binary.BigEndian.Uint32(list), list[word:]
	for range count {
		if len(rest) < beforeWho {
			return false
		}
		size := uint64(binary.BigEndian.Uint32(rest[beforeWho-word:]))
		padded := (size + word - 1) / word * word
		rest = rest[beforeWho:]
		if padded > uint64(len(rest)) {
			return false
		}
		if who := string(rest[:size]); who != "OWNER@" && who != "GROUP@" && who != "EVERYONE@" {
			return false
		}
		rest = rest[padded:]
	}
	return true
}

// missing reports whether an error says that there is no such file or directory, a link in its place included.
func missing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENOTDIR) || errors.Is(err, unix.ELOOP) || errors.Is(err, unix.ENAMETOOLONG)
}

// reasonOf leaves out the path, which stands beside a reason anyway.
func reasonOf(err error) string {
	if located, ok := errors.AsType[*fs.PathError](err); ok {
		err = located.Err
	}
	return err.Error()
}
