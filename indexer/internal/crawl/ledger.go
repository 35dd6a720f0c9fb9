package crawl

import (
	"maps"
	"slices"
	"strings"
)

// directory is a node of the ledger. It holds only the files of the column's own slots, and every directory.
type directory struct {
	parent      *directory
	path        string
	directories map[string]*directory
	// files holds the state of each file that has a document, and jobs those that wait or are being read.
	files map[string]uint64
	jobs  map[string]*job
	// mark is not 0 if this was the anchor of files.
	mark uint64
	// seen sums up how it looked at the last visit, and watch is 0 if it has none.
	seen  uint64
	watch int
	// gates are those of the last visit, for counting what a user may read.
	gates []string
	// gone lets the node go once it holds nothing.
	gone bool
}

// ledger is what a column has indexed, by directory.
type ledger struct {
	top   directory
	files int64
	// bad holds the reasons of files that have a problem, and ailing those of directories.
	bad, ailing map[string]string
	// edition rises when either changes.
	edition uint64
}

func newLedger() *ledger {
	return &ledger{top: directory{path: "/"}, bad: map[string]string{}, ailing: map[string]string{}}
}

// put sets a key of a map that may still be nil. Most directories need few of their maps.
func put[Value any](m *map[string]Value, key string, value Value) {
	if *m == nil {
		*m = map[string]Value{}
	}
	(*m)[key] = value
}

// find returns nil for a directory that it does not have.
func (l *ledger) find(name string) *directory {
	d := &l.top
	for part := range strings.SplitSeq(name, "/") {
		if part != "" && d != nil {
			d = d.directories[part]
		}
	}
	return d
}

// toward returns the next directory on the way to a path below, or nil.
func (d *directory) toward(name string) *directory {
	next, _, _ := strings.Cut(below(name, d.path), "/")
	return d.directories[next]
}

// reach returns a directory's node, which it makes or keeps from going, as it does those above.
func (l *ledger) reach(name string) *directory {
	d := &l.top
	for part := range strings.SplitSeq(name, "/") {
		if part == "" {
			continue
		}
		next := d.directories[part]
		if next == nil {
			next = &directory{parent: d, path: join(d.path, part)}
			_, base := split(next.path)
			put(&d.directories, base, next)
		}
		d, next.gone = next, false
	}
	return d
}

// record notes that a file has a document.
func (l *ledger) record(d *directory, name string, state uint64, h head) {
	if _, had := d.files[name]; !had {
		l.files++
	}
	put(&d.files, name, state)
	l.note(l.bad, join(d.path, name), h.problem)
	for above := d; above != nil; above = above.parent {
		if len(above.path) == h.stamp.anchor.length {
			above.mark = h.stamp.anchor.mark
		}
	}
}

func (l *ledger) erase(d *directory, name string) {
	if _, had := d.files[name]; had {
		l.files--
		delete(d.files, name)
		if len(d.files) == 0 {
			d.files = nil
		}
		l.note(l.bad, join(d.path, name), "")
	}
}

// note sets a path's problem, or with "" ends it. It returns the one before.
func (l *ledger) note(problems map[string]string, name, reason string) (before string) {
	before = problems[name]
	switch reason {
	case before:
		return before
	case "":
		delete(problems, name)
	default:
		problems[name] = reason
	}
	l.edition++
	return before
}

// walk visits a directory after all below it.
func (d *directory) walk(visit func(*directory)) {
	for _, child := range d.directories {
		child.walk(visit)
	}
	visit(d)
}

// names returns the files that have a document or are about to.
func (d *directory) names() []string {
	return slices.AppendSeq(slices.Collect(maps.Keys(d.files)), maps.Keys(d.jobs))
}

func (d *directory) holdsFiles() bool {
	for _, child := range d.directories {
		if child.holdsFiles() {
			return true
		}
	}
	return len(d.files) > 0
}

// prune lets go of the directory and those above it, as far as they are gone and empty.
func (d *directory) prune() {
	for ; d.parent != nil && d.gone && len(d.files)+len(d.jobs)+len(d.directories) == 0; d = d.parent {
		if _, name := split(d.path); d.parent.directories[name] == d {
			delete(d.parent.directories, name)
		}
	}
}
