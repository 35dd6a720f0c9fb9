package backup

import (
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestARestoreKeepsIDsAndRepeatsNoVersionOfTheOriginal(test *testing.T) {
	t, dir := newTrial(test), test.TempDir()
	source, target := localcluster.NewStandalone(t, "--backup-dir", dir).Client, localcluster.NewStandalone(t, "--backup-dir", dir).Client
	const document = "{\n  \"text\": \"with no id\"\n}"
	seen := map[uint64]bool{}
	put := func(c *client.Client, times int) {
		for range times {
			reply, err := c.Put(t.ctx, "books", "a", []byte(document), client.PutOptions{})
			if t.ok(err); seen[reply.Version] {
				t.Errorf("the version %d has come back", reply.Version)
			}
			seen[reply.Version] = true
		}
	}
	put(source, 3)
	nightly := client.Backup{Name: "nightly", ID: "1"}
	t.complete(t.take(source, nightly))
	put(source, 5)
	t.complete(t.restore(target, client.RestoreOrder{Backup: nightly}))
	restored, err := target.GetDocument(t.ctx, "books", "a")
	if t.ok(err); string(restored.Source) != document || restored.Version == 0 || seen[restored.Version] {
		t.Errorf("the restored document is %s, with the version %d; the original gave out %v", restored.Source, restored.Version, seen)
	}
	put(target, 10)
}
