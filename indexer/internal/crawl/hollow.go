package crawl

import (
	"errors"
	"slices"
)

var errHollow = errors.New("it is not the directory that was indexed, and has none of its files, so its volume seems not to be mounted; if its files are gone for good, ask for a full scan")

// hollow reports whether a bare mount point stands where a volume with indexed files was: another directory
// that is empty, or one on another file system that has only strays, such as a note that nothing is mounted.
func (l *location) hollow(d *directory, p *passage, names []string) bool {
	l.mu.Lock()
	difference := d.mark ^ p.mark(p.identity)
	trusted := d.mark == 0 && d.path != l.Path || difference == 0 || len(names) > 0 && (d.mark == 0 || difference&volumeBits == 0)
	suspect := !trusted && d.holdsFiles()
	l.mu.Unlock()
	return suspect && !l.leadsToKnownFile(d, names)
}

// leadsToKnownFile takes a directory's names. A known directory proves nothing, since programs make theirs anew on a bare mount point.
func (l *location) leadsToKnownFile(d *directory, names []string) bool {
	var inner []*directory
	l.mu.Lock()
	found := slices.ContainsFunc(names, func(name string) bool {
		if child := d.directories[name]; child != nil && child.holdsFiles() {
			inner = append(inner, child)
		}
		_, known := d.files[name]
		return known
	})
	l.mu.Unlock()
	return found || slices.ContainsFunc(inner, func(child *directory) bool {
		var names []string
		p, err := l.descend(child.path)
		if err == nil {
			names, err = p.list()
		}
		p.close()
		return err == nil && l.leadsToKnownFile(child, names)
	})
}

// belowHollow reports whether a passage has gone through a bare mount point. If another directory
// stands where the volume began, it visits that one to find out, and returns those that this brings up.
func (l *location) belowHollow(p *passage, why cause) (further []string, hollow bool) {
	replaced := ""
	l.mu.Lock()
	for d := l.ledger.find(l.Path); d != nil && d.path != p.path; d = d.toward(p.path) {
		if d.mark != 0 && p.anchor.length <= len(d.path) && p.anchor != (anchor{length: len(d.path), mark: d.mark}) {
			replaced = d.path
		}
	}
	l.mu.Unlock()
	if replaced == "" {
		return nil, false
	}
	further = l.visit(replaced, nil, &scan{cause: why})
	l.mu.Lock()
	defer l.mu.Unlock()
	for above := replaced; !hollow && above != "/"; above, _ = split(above) {
		hollow = l.ledger.ailing[above] == errHollow.Error()
	}
	return further, hollow
}
