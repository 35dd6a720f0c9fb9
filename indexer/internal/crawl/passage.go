package crawl

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

var (
	errPrivate      = errors.New("it holds the data or the secrets of the indexer or the kernel, which are never indexed")
	errOutsideRoots = errors.New("it " + outsideRoots)
)

// volume is a mounted file system.
type volume struct {
	id uint64
	// remote is true if other machines change it, and kernel if it only shows the state of this one.
	remote, kernel bool
	// numbered is true if a file has the same inode number on every row, and after every mount.
	numbered bool
}

// passage is the way from "/" to an open directory. Below its location it follows no link, not even one that stays
// within: its gates are then those of the very directories that it went through, whatever is renamed meanwhile.
type passage struct {
	// path is the directory that is open, or after an error the one that could not be.
	path string
	file *os.File
	identity
	volume
	// above is the gates as they were one directory up.
	gates, above []string
	anchor       anchor
	private      []identity
}

func (p *passage) fd() int { return int(p.file.Fd()) }

func (p *passage) close() {
	if p.file != nil {
		_ = p.file.Close() // It was only read.
		p.file = nil
	}
}

func (p *passage) rights() uint64 { return digest(strings.Join(p.gates, " ")) }

// approach is what lies above a location.
type approach struct {
	// end is the location's own directory.
	end     identity
	gates   []string
	private []identity
	refused error
}

// survey looks at a location's directory and all above it, both as it is named and where its links lead.
func survey(location string, private []string) *approach {
	a := &approach{}
	for _, name := range private {
		if found, err := statAt(unix.AT_FDCWD, name, 0); err == nil {
			a.private = append(a.private, found.identity)
		}
	}
	seen := map[string]bool{}
	for named := location; ; named, _ = split(named) {
		// What cannot be looked at cannot be opened either, and that is where the error is reported.
		resolved, err := filepath.EvalSymlinks(named)
		for ; err == nil && !seen[resolved]; resolved, _ = split(resolved) {
			var found facts
			if found, err = statAt(unix.AT_FDCWD, resolved, 0); err != nil {
				break
			}
			if len(seen) == 0 && named == location {
				a.end = found.identity
			}
			if slices.Contains(a.private, found.identity) {
				a.refused = errPrivate
			}
			found.gate.Listed, seen[resolved] = listedAt(resolved), true
			a.gates = withGates(a.gates, found.gate.String())
		}
		if named == "/" {
			return a
		}
	}
}

// openTop opens a location's own directory. No descriptor is kept between uses, since it would keep a volume from being unmounted.
func (l *location) openTop() (*os.File, error) {
	name, ok := l.Roots.around(l.Path)
	if !ok {
		return nil, errOutsideRoots
	}
	if name == l.Path {
		return os.OpenFile(name, os.O_RDONLY|unix.O_DIRECTORY, 0)
	}
	root, err := os.OpenRoot(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = root.Close() }() // It was only read.
	return root.OpenFile(below(l.Path, name), os.O_RDONLY|unix.O_DIRECTORY, 0)
}

// descend opens a directory within the location. The passage must be closed, also after an error.
func (l *location) descend(directory string) (*passage, error) {
	a := l.approach.Load()
	p := &passage{path: l.Path, gates: a.gates, private: a.private}
	top, err := l.openTop()
	if err == nil {
		err = p.arrive(top)
	}
	if err != nil {
		return p, err
	}
	if p.identity != a.end {
		a = survey(l.Path, l.Private)
		l.approach.Store(a)
		p.gates = withGates(p.gates, a.gates...)
		if p.identity != a.end {
			return p, errors.New("it is being replaced")
		}
	}
	if a.refused != nil {
		return p, a.refused
	}
	for name := range strings.FieldsFuncSeq(below(directory, l.Path), func(r rune) bool { return r == '/' }) {
		if err := p.enter(name); err != nil {
			return p, err
		}
	}
	return p, nil
}

func (p *passage) enter(name string) error {
	p.above = p.gates
	next, err := p.open(name, unix.O_DIRECTORY)
	if errors.Is(err, fs.ErrPermission) {
		closed, statErr := p.stat(name)
		if statErr != nil {
			return statErr
		}
		closed.gate.Listed = listedAt(join(p.path, name))
		p.gates = withGates(p.gates, closed.gate.String())
	}
	p.path = join(p.path, name)
	if err != nil {
		return err
	}
	return p.arrive(next)
}

func (p *passage) arrive(directory *os.File) error {
	first := p.file == nil
	p.close()
	p.file = directory
	found, err := statOpen(p.fd())
	if err == nil && (first || found.device != p.device) {
		p.volume, err = volumeOf(p.fd())
		p.anchor = anchor{length: len(p.path), mark: p.mark(found.identity)}
	}
	if err != nil {
		return err
	}
	p.identity, p.gates = found.identity, withGates(p.gates, found.gate.String())
	if p.kernel || slices.Contains(p.private, p.identity) {
		return errPrivate
	}
	return nil
}

// volumeBits are those of a mark that tell file systems apart.
const volumeBits = 0xFFFFFFFF << 32

// mark leaves out the device, whose number differs from machine to machine and from boot to boot.
func (v volume) mark(directory identity) uint64 {
	return v.id&volumeBits | digest("", directory.inode)&^volumeBits
}

// open neither follows a link, nor waits for a FIFO that has taken a file's place.
func (p *passage) open(name string, flags int) (*os.File, error) {
	var fd int
	if err := uninterrupted(func() (err error) {
		fd, err = unix.Openat(p.fd(), name, flags|unix.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
		return err
	}); err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(fd, false); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), name), nil
}

func (p *passage) stat(name string) (facts, error) {
	return statAt(p.fd(), name, unix.AT_SYMLINK_NOFOLLOW)
}

// list returns the directory's names, sorted, without the one that a new file system starts with.
func (p *passage) list() ([]string, error) {
	names, err := p.file.Readdirnames(0)
	if p.anchor.length == len(p.path) {
		names = slices.DeleteFunc(names, func(name string) bool { return name == "lost+found" })
	}
	slices.Sort(names)
	return names, err
}
