package gateway_test

import (
	"os"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func TestACallerLearnsOnlyOfTheFilesThatTheyMayRead(t *testing.T) {
	t.Parallel()
	w := newTree(t, map[string]string{"docs/public.txt": "plan", "docs/closed/inner.csv": "plan"})
	w.write(t, "docs/team.md", "plan", 0o640)
	w.write(t, "docs/private.log", "plan", 0o600)
	check(t, os.Chmod(w.path("docs/closed"), 0o700))
	w = w.index(t, 4).serve(t, gateway.Config{})
	for _, c := range []struct {
		caller pipe.Caller
		want   []string
	}{
		{administrator, []string{".csv", ".log", ".md", ".txt"}}, {colleague, []string{".md", ".txt"}}, {stranger, []string{".txt"}},
	} {
		p, n := w.connect(t, wire.WSP, c.caller), uint32(len(c.want))
		query := sortedBy(word("plan"), extension)
		query.Options, query.Categories = wire.OptionRowsetEvents, []wire.Category{{}}
		cursors := p.start(query, entryID)
		equal(t, "the files", len(p.rest(0)), len(c.want))
		equal(t, "the status", p.ask(wire.GetQueryStatusEx, &wire.QueryStatusExIn{Cursor: p.cursor}).words()[1:7], []uint32{n, 0, n, n, 0, n})
		equal(t, "the statistics", p.ask(wire.GetScopeStatistics, nil).words(), []uint32{n, 0, 0})
		state := p.ask(wire.CIState, &wire.State{Size: wire.StateSize}).words()
		equal(t, "the documents of the catalog", state[9], n)
		equal(t, "whether its keys are counted", state[12] > 0, c.caller.UID == 0)
		equal(t, "a number that only another user has", p.fetch(4, name, 100).Absent(), c.caller.UID != 0)
		p.bind(cursors[0], wire.Column{Property: extension})
		equal(t, "the groups", p.rest(0), c.want)
	}

	p := w.connect(t, wire.WSP, colleague)
	check(t, os.Chmod(w.path("docs/team.md"), 0o600))
	eventually(t, "the file is closed", func() bool { return p.find(word("plan")) == "public.txt" })
	equal(t, "its contents, by the number from before", p.fetch(1, contents, 100), wire.Variant{})

	guest := pipe.Caller{UID: 65534, GIDs: []uint32{65534}, Anonymous: true}
	for _, protocol := range protocols {
		p := w.open(t, protocol, guest)
		p.refused(p.either(wire.AccessDenied, wire.StatusAccessDenied), wire.Connect, p.hello("system"))
	}
	open := w.serve(t, gateway.Config{AllowAnonymous: true})
	equal(t, "a guest who is allowed", open.connect(t, wire.WSP, guest).find(word("plan")), "public.txt")
	guest.UID = 0
	open.connect(t, wire.MCIS, guest).refused(wire.StatusAccessDenied, wire.ForceMerge, &wire.Word{Value: 1})
}
