package gateway_test

import (
	"os"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func TestAClientIsNotifiedOnceOfChanges(t *testing.T) {
	t.Parallel()
	w := newWorld(t, map[string]string{"docs/a.txt": "word"})
	p := w.connect(t, wire.MCIS, stranger)
	p.start(sortedBy(word("word"), name), name)
	p.ask(wire.GetNotify, nil)
	w.write(t, "docs/b.txt", "word", 0o644)
	r := p.receive()
	equal(t, "the notification", append(r.words(), uint32(r.kind())), []uint32{wire.RowsChanged, uint32(wire.SendNotify)})

	// The next change waits for the next request. A second watcher shows when it has happened.
	second := w.connect(t, wire.WSP, stranger)
	second.start(sortedBy(word("word"), name), name)
	second.ask(wire.GetNotify, nil)
	check(t, os.Remove(w.path("docs/a.txt")))
	equal(t, "the second watcher's", second.receive().kind(), wire.SendNotify)
	equal(t, "the rows, which stay", p.rest(0), []string{"a.txt"})
	if r = p.exchange(p.message(wire.GetNotify, nil)); r.kind() == wire.GetNotify {
		r = p.receive()
	}
	equal(t, "the next notification", r.kind(), wire.SendNotify)
}

// event waits for one, and returns its document, its type, its three states and its two words of data.
func (p *peer) event() (event [7]uint64) {
	p.t.Helper()
	eventually(p.t, "there is an event", func() bool {
		r := p.ask(wire.GetRowsetNotify, nil)
		event = [7]uint64{uint64(r.words()[0]), uint64(r[20] >> 1), uint64(r[21]), uint64(r[22]), uint64(r[23]), le.Uint64(r[24:]), le.Uint64(r[32:])}
		return event[1] != wire.EventNone
	})
	return event
}

func TestRowsetEventsTellOfReadableFilesAndOfPriorities(t *testing.T) {
	t.Parallel()
	w := newWorld(t, map[string]string{"docs/a.txt": "word", "spare/z.txt": "word"})
	p := w.connect(t, wire.WSP, stranger)
	query := sortedBy(node(wire.And, word("word"), is(scope, "file://host/docs")), name)
	p.start(query, name)
	equal(t, "statistics that were not asked for", p.ask(wire.GetScopeStatistics, nil).words(), []uint32{0, 0, 0})
	equal(t, "events that were not asked for", p.ask(wire.GetRowsetNotify, nil).words(), make([]uint32, 6))
	p.free()
	query.Options = wire.OptionRowsetEvents
	p.start(query, entryID)
	equal(t, "the rows", p.rest(0), []string{"1"})

	w.write(t, "docs/private.txt", "word", 0o600)
	w.waitFor(t, 3)
	w.write(t, "docs/b.txt", "word", 0o644)
	equal(t, "a new file", p.event(), [7]uint64{2, wire.EventAdd, wire.InRowset})
	equal(t, "its name", p.fetch(2, name, 100), wire.String("b.txt"))
	w.write(t, "docs/a.txt", "another word", 0o644)
	equal(t, "a changed one", p.event(), [7]uint64{1, wire.EventModify, wire.InRowset, wire.InRowset})
	w.write(t, "docs/b.txt", "nothing", 0o644)
	equal(t, "one that matches no more", p.event(), [7]uint64{2, wire.EventModify, wire.NotInRowset, wire.NotInRowset})
	check(t, os.Remove(w.path("docs/a.txt")))
	equal(t, "a deleted one", p.event(), [7]uint64{1, wire.EventDelete, wire.InRowset})
	w.waitFor(t, 3)

	p.refused(wire.InvalidParameter, wire.SetScopePrioritization, &wire.PrioritizationIn{Priority: 4})
	p.ask(wire.SetScopePrioritization, &wire.PrioritizationIn{EventMillis: 1})
	equal(t, "the statistics", p.event(), [7]uint64{1: wire.EventRowset, 4: wire.ScopeStatistics, 6: 1})
	rival := w.connect(t, wire.WSP, colleague)
	rival.start(query, name)
	rival.ask(wire.SetScopePrioritization, &wire.PrioritizationIn{})
	equal(t, "a rival for the foreground", p.event(), [7]uint64{1: wire.EventRowset, 4: wire.ForegroundLost})

	p.ask(wire.SetScopePrioritization, &wire.PrioritizationIn{Priority: 3})
	w.indexer.Kill()
	check(t, w.indexer.Restart())
	equal(t, "a restart of the indexer", p.event(), [7]uint64{1: wire.EventRowset, 4: wire.DataExpired})
}
