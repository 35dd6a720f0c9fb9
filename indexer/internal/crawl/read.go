package crawl

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
	"github.com/colonnade-search/colonnade/internal/filter"
)

// maxFailures is how often a file is tried again before it is listed with the reason. Each scan then tries once more.
const maxFailures = 3

// errElsewhere means that only a visit of the directory can tell what has become of a file.
var errElsewhere = errors.New("the file is not where it was")

// result is what a job has come to.
type result struct {
	job *job
	id  string
	// version is that of the document which the job saw. One that is fed meanwhile is left alone.
	version uint64
	// write is true if the store must change: to the document, or if that is nil, to none.
	write    bool
	document []byte
	// head is the file's after the write. Its path is empty if it has no document of the crawl's.
	head head
}

// task is a job as it was when it began.
type task struct {
	order
	path, id string
	lastTry  bool
	// gates are those that the last visit of the directory saw.
	gates []string
	// stored is the document that the id has, and had its head.
	stored []byte
	had    head
}

// read runs jobs until ctx ends.
func (s *session) read(ctx context.Context) {
	var (
		j *job
		t task
	)
	for s.await(ctx, func() bool {
		j = s.queue.take()
		if j != nil {
			t = task{order: j.order, path: join(j.in.path, j.name), lastTry: j.failures >= maxFailures, gates: j.in.gates}
		}
		return j != nil
	}) {
		began := time.Now()
		t.id = idOf(t.path)
		version := s.Store.Current([]byte(t.id))
		r, err := s.decide(ctx, &t)
		if err == nil && r.document != nil {
			// The index takes for granted that what is in the store fits the fields.
			_, _, err = new(document.Parser).Check(r.document, s.Fields)
		}
		t.stored = nil
		if err != nil {
			s.fail(ctx, j, &t, err)
			continue
		}
		r.job, r.id, r.version = j, t.id, version
		if r.write && t.cause == fileNoticed {
			// A file that keeps changing, such as a log, must leave time for others.
			s.change(func() { s.queue.recent[t.path] = time.Now().Add(max(s.pace.rest, time.Since(began))) })
		}
		select {
		case s.results <- r:
		case <-ctx.Done():
		}
	}
}

func (s *session) fail(ctx context.Context, j *job, t *task, err error) {
	switch {
	case ctx.Err() != nil:
	case errors.Is(err, errElsewhere):
		s.locationOf(t.path).notice(split(t.path))
		s.change(func() { s.queue.finish(j) })
	case t.lastTry:
		s.logger.Warn("a file is left for the next scan", "path", t.path, "cause", err)
		s.change(func() { s.queue.finish(j) })
	default:
		s.logger.Debug("a file will be tried again", "path", t.path, "cause", err)
		s.change(func() { s.queue.retry(j, time.Now().Add(s.pace.retry<<j.failures)) })
	}
}

// decide looks at a file and at its document, and returns what is to be written.
func (s *session) decide(ctx context.Context, t *task) (_ result, err error) {
	if t.stored, err = s.Store.Get([]byte(t.id), store.Latest); err != nil {
		return result{}, err
	}
	had, crawled := readHead(s.Collection, t.id, t.stored)
	if t.stored != nil && !crawled {
		return result{}, nil // A document that was fed is neither replaced nor deleted.
	}
	t.had = had
	removal := result{write: crawled}
	directory, name := split(t.path)
	l := s.locationOf(directory)
	if l == nil || t.respelled || !l.wants(t.path, false) {
		return removal, nil
	}
	p, err := l.descend(directory)
	defer p.close()
	var found facts
	if err == nil {
		if found, err = p.stat(name); err != nil && !missing(err) && !errors.Is(err, fs.ErrPermission) {
			return s.unreadable(t, describe(t.path, facts{}, p.gates), p, err)
		}
	}
	switch {
	case err == nil && found.regular:
		// Rights that change back before the directory is visited would otherwise stay in the document.
		if !slices.Equal(t.gates, p.gates) {
			l.notice(directory, name)
		}
		return s.readFile(ctx, t, p, found)
	case errors.Is(err, fs.ErrPermission):
		return s.shut(t, p)
	case t.gone && (err == nil || (missing(err) || errors.Is(err, errPrivate)) && (p.path != l.Path || p.file != nil)):
		return removal, nil
	}
	return result{}, errElsewhere
}

func (s *session) readFile(ctx context.Context, t *task, p *passage, found facts) (result, error) {
	_, name := split(t.path)
	if !t.force && t.had.stamp.content == found.content(p.volume) {
		if t.had.stamp.rights == p.rights() {
			return result{head: t.had}, nil
		}
		// Only a directory above it has changed.
		return s.amend(t, stamp{content: found.content(p.volume), rights: p.rights(), anchor: p.anchor}, func(gates []string) []string {
			return withGates(p.gates, slices.DeleteFunc(gates, func(gate string) bool { return gate == "" || gate[0] == 'd' })...)
		})
	}
	file, err := p.open(name, 0)
	if missing(err) || errors.Is(err, unix.ENXIO) {
		return result{}, errElsewhere
	} else if err != nil {
		found.gate.Listed = listedAt(t.path)
		return s.unreadable(t, describe(t.path, found, p.gates), p, err)
	}
	defer func() { _ = file.Close() }() // It was only read.
	if found, err = statOpen(int(file.Fd())); err != nil {
		return result{}, err
	} else if !found.regular {
		return result{}, errElsewhere
	}
	found.born = birthOf(int(file.Fd()))
	if wait := found.unsettled(time.Now()); wait > 0 {
		notify.Pause(ctx, wait)
	}
	d := describe(t.path, found, p.gates)
	content, err := s.Filter.Filter(ctx, file, name)
	if bad, ok := errors.AsType[*filter.BadFile](err); ok {
		d.fail(bad.Reason)
	} else if err != nil {
		return s.unreadable(t, d, p, err)
	} else {
		d.fill(content)
	}
	return s.put(t, d, stamp{content: found.content(p.volume), rights: p.rights(), anchor: p.anchor}), nil
}

// unreadable returns the error while another try may help, and then a document that gives it as the reason.
func (s *session) unreadable(t *task, d *fileDocument, p *passage, err error) (result, error) {
	if !t.lastTry && !errors.Is(err, fs.ErrPermission) {
		return result{}, err
	}
	d.fail("it cannot be read: " + reasonOf(err))
	return s.put(t, d, stamp{rights: p.rights(), anchor: p.anchor}), nil
}

// shut keeps the document of a file that can no longer be reached. A reader must pass the gates that it had, and those that can still be seen.
func (s *session) shut(t *task, p *passage) (result, error) {
	if t.stored == nil {
		return result{}, errElsewhere
	}
	next, grown := t.had.stamp, false
	next.rights = 0
	r, err := s.amend(t, next, func(gates []string) []string {
		all := withGates(gates, p.gates...)
		grown = len(all) > len(gates)
		return all
	})
	if !grown {
		r = result{head: t.had}
	}
	return r, err
}

// amend gives a document other gates, without reading its file.
func (s *session) amend(t *task, next stamp, change func(gates []string) []string) (result, error) {
	var d fileDocument
	if err := json.Unmarshal(t.stored, &d); err != nil {
		return result{}, err
	}
	d.Access = change(d.Access)
	return s.put(t, &d, next), nil
}

func (s *session) put(t *task, d *fileDocument, next stamp) result {
	d.Stamp = next.text(s.Collection, t.id)
	r := result{head: head{stamp: next, path: t.path, problem: d.Problem}}
	if encoded := d.encode(); !bytes.Equal(encoded, t.stored) {
		r.write, r.document = true, encoded
	}
	return r
}
