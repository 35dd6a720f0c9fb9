package crawl

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/rights"
)

// silence is how long a file system may take to answer before the status says so.
const silence = time.Minute

// Progress implements column.Crawl.
func (s *session) Progress() column.CrawlProgress {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.progress()
}

func (s *session) progress() column.CrawlProgress {
	p := column.CrawlProgress{Waiting: int64(s.queue.waiting - s.queue.retrying), Retrying: int64(s.queue.retrying), Behind: !s.loaded}
	for _, l := range s.locations {
		p.Scans += int64(len(l.scans))
		p.Behind, p.ScanRequired = p.Behind || l.notices > 0 || l.looking, p.ScanRequired || l.problem() != ""
		for _, scan := range l.scans {
			p.Scanning, p.ScanRequired, p.Behind = p.Scanning || !scan.begun.IsZero(), p.ScanRequired || scan.required, p.Behind || scan.catchingUp
		}
	}
	return p
}

// problem says why the location is not followed. It needs the lock.
func (l *location) problem() string {
	if reason := l.ledger.ailing[l.Path]; failed(reason) {
		return reason
	}
	if !l.beat.IsZero() && time.Since(l.beat) > silence {
		return "its file system does not answer"
	}
	return l.hindrance
}

// Report implements column.Crawl.
func (s *session) Report() client.FilesStatus {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.progress()
	status := client.FilesStatus{
		Files: s.ledger.files, Waiting: p.Waiting + p.Retrying, Scanning: p.Scans > 0 || p.Behind, BadFiles: int64(len(s.ledger.bad)),
		Problems: slices.Clone(s.listed.of(s.ledger)),
	}
	for _, l := range s.locations {
		status.Locations = append(status.Locations, client.LocationStatus{Path: l.Path, Problem: l.problem(), Polled: l.polled})
	}
	return status
}

// listedProblems keeps the first problems of a ledger, since the status is asked for far more often than they change.
type listedProblems struct {
	edition uint64
	first   []client.PathProblem
}

func (p *listedProblems) of(l *ledger) []client.PathProblem {
	if p.edition == l.edition {
		return p.first
	}
	p.edition, p.first = l.edition, nil
	for _, problems := range []map[string]string{l.ailing, l.bad} {
		for name, reason := range problems {
			name = spell(name)
			place, _ := slices.BinarySearchFunc(p.first, name, func(one client.PathProblem, name string) int { return strings.Compare(one.Path, name) })
			if place < client.MaxListedProblems {
				p.first = slices.Insert(p.first, place, client.PathProblem{Path: name, Reason: reason})
				p.first = p.first[:min(len(p.first), client.MaxListedProblems)]
			}
		}
	}
	return p.first
}

// Outstanding implements column.Crawl. It counts the files that scans and notices have come upon so far.
func (s *session) Outstanding(request client.ScopeRequest) (counts client.ScopeStatistics) {
	user, asked := *cmp.Or(request.ReadableBy, &client.User{}), newScopes(request.Scopes)
	shuts := func(text string) bool {
		gate, ok := rights.Parse(text)
		return !ok || !gate.Admits(user)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.queue.waiting == 0 {
		return counts
	}
	s.ledger.top.walk(func(d *directory) {
		if len(d.jobs) == 0 || !asked.cover(spellingOf(d.path)) || slices.ContainsFunc(d.gates, shuts) {
			return
		}
		for name, j := range d.jobs {
			switch _, known := d.files[name]; {
			case j.gone || !j.gate.Admits(user):
			case known:
				counts.OutstandingModifies++
			default:
				counts.OutstandingAdds++
			}
		}
	})
	return counts
}
