package crawl

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
	"github.com/colonnade-search/colonnade/indexer/internal/rights"
)

// maxDepth bounds the names of a path below its location, since every visit and every job goes through all of them.
const maxDepth = 128

var errLong = fmt.Errorf("it holds a path of more than %d bytes or %d levels, which is left out", maxPathBytes, maxDepth)

// failed reports whether a directory's problem keeps it from being scanned. One that only leaves out some of its names does not.
func failed(problem string) bool { return problem != "" && problem != errLong.Error() }

// visit compares a directory with the ledger, makes jobs of what differs, and returns the directories to go on with.
// Unless the scan is deep, or the directory itself has changed, it looks only at the given names.
func (l *location) visit(name string, names []string, s *scan) (further []string) {
	if !l.wants(name, true) {
		l.forget(name, false)
		return nil
	}
	p, err := l.descend(name)
	defer p.close()
	if err != nil {
		return l.cannotEnter(p, err, s)
	}
	further, hollow := l.belowHollow(p, s.cause)
	if hollow && !s.full {
		return further
	}
	watch := l.watch(p)
	// The watch comes before the listing, so that no change falls between the two.
	seen := digest("", p.rights(), p.device, p.inode, uint64(watch))
	// Only a listing tells which of two spellings a file has now.
	alike := len(names) > 1 && len(folded(names)) < len(names)
	l.mu.Lock()
	d := l.ledger.reach(name)
	whole, before, ailed := s.deep || d.seen != seen || alike, d.watch, l.ledger.ailing[name]
	d.watch, d.gates, l.beat = watch, p.gates, time.Now()
	unconfirmed := name != l.Path && d.parent.gates != nil && !slices.Equal(d.parent.gates, p.above)
	l.mu.Unlock()
	// Rights that change back before the directory above is visited would otherwise stay as they are here.
	if unconfirmed {
		l.notice(split(name))
	}
	if before != 0 && before != watch {
		l.watcher.remove(before, name)
	}
	whole = whole || failed(ailed)
	if whole {
		if names, err = p.list(); err == nil && !s.full && l.hollow(d, p, names) {
			err = errHollow
		}
	}
	if err == nil {
		var inner []string
		inner, err = l.compare(d, p, names, whole, s)
		further = append(further, inner...)
	}
	switch {
	case missing(err):
		l.notice(name, "")
	case err != nil && !errors.Is(err, errLong):
		return l.cannotEnter(p, err, s)
	case whole || err != nil:
		l.markListed(d, p, seen, err, s)
	}
	return further
}

// watch returns 0 for a directory that has none.
func (l *location) watch(p *passage) int {
	if p.remote {
		l.poll("it is on a network file system, which does not tell of the changes that other machines make")
	}
	if l.watcher == nil {
		return 0
	}
	watch, err := l.watcher.add(p.fd(), p.path)
	if err != nil {
		l.poll(err.Error())
	}
	return watch
}

// markListed notes that a directory could be listed. After a failure, nothing is known of what happened below it meanwhile.
func (l *location) markListed(d *directory, p *passage, seen uint64, flaw error, s *scan) {
	l.mu.Lock()
	defer l.mu.Unlock()
	reason := ""
	if flaw != nil {
		reason = flaw.Error()
	}
	d.seen, d.mark = seen, 0
	if p.anchor.length == len(d.path) {
		d.mark = p.anchor.mark
	}
	if before := l.ledger.note(l.ledger.ailing, d.path, reason); failed(before) {
		l.logger.Info("a directory can be scanned again", "path", d.path)
		if !s.deep {
			l.request(scan{top: d.path, cause: scanned, deep: true, required: true})
		}
	}
}

// cannotEnter deals with the directory at which a passage has ended.
func (l *location) cannotEnter(p *passage, err error, s *scan) (further []string) {
	top := p.path == l.Path
	switch {
	case !top && errors.Is(err, errPrivate):
		l.forget(p.path, false)
		return nil
	case !top && missing(err):
		// The directory above must say so, since it may be an empty mount point.
		above, name := split(p.path)
		further = l.visit(above, []string{name}, &scan{cause: s.cause})
		place := slices.Index(further, p.path)
		if place < 0 {
			return further
		}
		// It is listed and yet cannot be opened, as when its automatic mount fails.
		further = slices.Delete(further, place, place+1)
		fallthrough
	case !top && !errors.Is(err, fs.ErrPermission):
		l.poll("a directory in it is not mounted, or has failed")
	}
	l.change(func() {
		d, reason := l.ledger.reach(p.path), reasonOf(err)
		l.beat = time.Now()
		if l.ledger.note(l.ledger.ailing, p.path, reason) != reason {
			l.logger.Warn("a directory cannot be scanned, and its documents are kept", "path", p.path, "cause", reason)
		}
		// What has shut the indexer out may be meant to shut others out too.
		if shut := p.rights(); errors.Is(err, fs.ErrPermission) && d.seen != shut {
			d.seen = shut
			d.walk(func(below *directory) {
				for name := range below.files {
					l.queue.add(below, name, order{cause: directoryNoticed})
				}
			})
		}
	})
	return further
}

// forget has the documents below a directory removed.
func (l *location) forget(name string, respelled bool) {
	watches := map[int]string{}
	l.change(func() {
		top := l.ledger.find(name)
		if top == nil {
			return
		}
		top.walk(func(d *directory) {
			if d.watch != 0 {
				watches[d.watch] = d.path
			}
			d.gone, d.seen, d.watch = true, 0, 0
			l.ledger.note(l.ledger.ailing, d.path, "")
			for _, name := range d.names() {
				l.queue.add(d, name, order{cause: directoryNoticed, gone: true, respelled: respelled})
			}
			d.prune()
		})
	})
	for watch, name := range watches {
		l.watcher.remove(watch, name)
	}
}

// compare goes through sorted names. If they are the whole directory, what the ledger has beyond them is gone.
func (l *location) compare(d *directory, p *passage, names []string, whole bool, s *scan) (further []string, flaw error) {
	defer l.changed.Broadcast()
	var respelled map[string]bool
	if whole {
		l.mu.Lock()
		known := slices.AppendSeq(d.names(), maps.Keys(d.directories))
		l.mu.Unlock()
		unlisted := slices.DeleteFunc(known, func(name string) bool {
			_, listed := slices.BinarySearch(names, name)
			return listed
		})
		respelled, names = spelledOtherwise(unlisted, names), append(names, unlisted...)
	}
	above, why := p.rights(), s.cause
	if whole {
		why = max(why, directoryNoticed)
	}
	for _, name := range names {
		full := join(d.path, name)
		found, err := p.stat(name)
		switch {
		case missing(err) || respelled[name]:
			found = facts{}
		case errors.Is(err, fs.ErrPermission):
			return further, err
		case err != nil: // A job finds out more, and lists the file if that fails too.
			found = facts{regular: true}
		case len(spell(full)) > maxPathBytes || strings.Count(below(full, l.Path), "/") >= maxDepth:
			found, flaw = facts{}, errLong
		}
		isDirectory := found.gate.Directory && l.wants(full, true)
		if isDirectory {
			further = append(further, full)
		}
		o := order{cause: why, force: s.full, respelled: respelled[name], gone: !found.regular || !l.wants(full, false)}
		if stale := l.compareFile(d, name, found.gate, stamp{content: found.content(p.volume), rights: above}, o); stale && !isDirectory {
			l.forget(full, o.respelled)
		}
	}
	return further, flaw
}

// compareFile makes a job for a name if need be, and reports whether the ledger has a directory of that name.
func (l *location) compareFile(d *directory, name string, gate rights.Gate, now stamp, o order) (hasDirectory bool) {
	full := join(d.path, name)
	id := []byte(idOf(full))
	l.mu.Lock()
	state, known := d.files[name]
	hasDirectory, waits := d.directories[name] != nil, d.jobs[name] != nil
	l.beat = time.Now()
	l.mu.Unlock()
	switch {
	case o.gone && !known && !waits, !l.owns(id):
		return hasDirectory
	case o.gone:
	// The store is asked too, since a user may have deleted the document.
	case known && !waits && !o.force && state == now.state() && l.Store.Size(id, store.Latest) > 0:
		return hasDirectory
	default:
		o.gate = gate
		o.gate.Listed = listedAt(full)
		l.Filter.Warm(name)
	}
	l.change(func() { l.queue.add(d, strings.Clone(name), o) })
	return hasDirectory
}
