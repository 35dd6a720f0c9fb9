//go:build integration

package upgrade

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// endings are the ways in which the release may leave a volume.
var endings = map[string]func(trial, *localcluster.Member){
	"stopped": func(t trial, m *localcluster.Member) { t.ok(m.Stop(t.ctx())) },
	"killed":  func(_ trial, m *localcluster.Member) { m.Kill() },
}

func crawled(ctx context.Context, c *client.Client, name string) (lines []string, err error) {
	reply, err := c.Query(ctx, name, client.SearchRequest{
		Selection: client.Selection{Q: "lantern OR ember"}, Sort: []string{client.FileName}, Shape: client.Shape{Fields: []string{client.FilePath, client.FileSize}},
	})
	for _, hit := range reply.Hits {
		lines = append(lines, string(hit.Document))
	}
	return lines, err
}

// reopen has the release fill the volumes of some members and end, and checks what this code makes of them.
func (t trial) reopen(via *client.Client, members []*localcluster.Member, end func(trial, *localcluster.Member)) {
	t.declare(via, client.Collection{Name: "files", Locations: []client.Location{{Path: t.files}}})
	for _, c := range []*client.Client{via, t.reference} {
		t.eventually(func(ctx context.Context) error {
			if files, err := crawled(ctx, c, "files"); len(files) != 2 {
				return errors.Join(fmt.Errorf("the release has crawled %q", files), err)
			}
			return nil
		})
	}
	t.seed(via)
	for _, m := range members {
		end(t, m)
	}
	for _, m := range members {
		m.SetBinary(t.current)
		t.ok(m.Restart())
	}
	for _, m := range members {
		t.ok(m.WaitReady(t.ctx()))
	}
	t.wantSame(via, answers, seeded...)
	t.wantSame(via, oddAnswers, "odd")
	t.wantSame(via, crawled, "files")
	t.awaitVersion(2, members...)

	// The feed's place is kept too: a batch with a used number changes nothing.
	ask(t, func(ctx context.Context) (client.FeedReply, error) {
		return via.Feed(ctx, "books", documents(690, 720, 9), firstBatch)
	})
	t.feed(via, "books", documents(710, 750, 3), client.FeedOptions{Feed: firstBatch.Feed, Sequence: 2, WaitVisible: true})
	t.wantSame(via, answers, "books")
	t.merge(via, "books")
	t.wantSame(via, answers, "books")
	t.wantSame(via, ranking, "books")
	for _, m := range members {
		t.wantSound(m)
	}
}

func TestAStandaloneVolumeOfTheReleaseOpensWhole(t *testing.T) {
	t.Parallel()
	for name, end := range endings {
		t.Run(name, func(test *testing.T) {
			t := newTrial(test)
			m := t.serve(t.release)
			t.reopen(m.Client, []*localcluster.Member{m}, end)
		})
	}
}

func TestTheVolumesOfAClusterOfTheReleaseOpenWhole(t *testing.T) {
	t.Parallel()
	for name, end := range endings {
		t.Run(name, func(test *testing.T) {
			t := newTrial(test)
			c := t.releasedCluster()
			t.reopen(c.Client(nil), c.All(), end)
		})
	}
}

func TestTheBackupsOfTheReleaseRestoreWhole(test *testing.T) {
	t := newTrial(test)
	c := t.releasedCluster().Client(nil)
	t.seed(c)
	t.backUp(c, "full")
	restored := t.restored(t.current, "full")
	t.wantSame(restored, answers, seeded...)
	t.wantSame(restored, oddAnswers, "odd")

	t.feed(c, "books", documents(700, 760, 4), visible)
	t.deleteMatches(c, "books", "n:[100 TO 119]")
	t.backUp(c, "incremental")
	t.wantSame(t.restored(t.current, "incremental"), answers, seeded...)
}
