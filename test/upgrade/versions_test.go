//go:build integration

package upgrade

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestAMoveThatTheReleaseBeganRepeatsNoVersion(test *testing.T) {
	t := newTrial(test)
	c := localcluster.New(t, localcluster.Config{Binary: t.release, Columns: 1, Rows: 1})
	via := c.Row(0, 0).Client
	const size = 60
	for edition := range 3 {
		must(via.Feed(t.ctx(), "books", documents(0, size, edition), client.FeedOptions{}))(t)
	}
	read := func(n int) client.Document {
		return ask(t, func(ctx context.Context) (client.Document, error) {
			return via.GetDocument(ctx, "books", fmt.Sprint("d", n))
		})
	}
	replace := func(old client.Document) (client.WriteReply, error) {
		return via.Put(t.ctx(), "books", old.ID, []byte(`{"text":"replaced"}`), client.PutOptions{IfVersion: &old.Version})
	}
	// A suspension holds the move up once all has been copied.
	c.Plan.Settings.SuspendIndexing = true
	t.ok(c.AddColumns(t.ctx(), 2))
	t.ok(c.Retire(t.ctx(), 2))
	must(c.Row(1, 0).Wait(t.ctx(), "all to be copied", func(s client.RowStatus) bool { return s.Move != nil && s.Move.Progress == 99 }))(t)

	upgrade := func(m *localcluster.Member) {
		t.ok(m.Stop(t.ctx()))
		m.SetBinary(t.current)
		t.ok(m.Restart())
		t.ok(m.WaitReady(t.ctx()))
	}
	upgrade(c.Row(0, 0))
	early := read(0)
	if _, err := replace(early); early.Version != 0 || err == nil || !strings.Contains(err.Error(), "cluster version 2") {
		t.Fatalf("beside the release, a document has the version %d, and a conditional write gives %v", early.Version, err)
	}
	upgrade(c.Row(1, 0))
	t.awaitVersion(2, c.All()...)
	held := make([]client.Document, size)
	for n := range held {
		if n%2 == 0 {
			must(replace(read(n)))(t)
		}
		held[n] = read(n)
	}
	c.Plan.Settings.SuspendIndexing = false
	t.ok(c.Retire(t.ctx(), 2))
	t.ok(c.WaitSettled(t.ctx()))

	for n, before := range held {
		// Only a document that the release has copied may have been renumbered.
		now := read(n)
		if string(now.Source) != string(before.Source) || n%2 == 0 && now.Version != before.Version {
			t.Fatalf("%s with version %d has become %s with version %d", before.Source, before.Version, now.Source, now.Version)
		}
		if next := must(replace(now))(t); next.Version <= before.Version {
			t.Errorf("%s goes from version %d back to %d", before.ID, before.Version, next.Version)
		}
	}
}
