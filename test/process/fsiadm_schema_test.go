//go:build integration

package process

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// statusFitsSchema validates the status XML, which must also have the given parts.
func (n node) statusFitsSchema(parts ...string) {
	n.t.Helper()
	text := n.status(parts...)
	xmllint := exec.CommandContext(n.ctx, "xmllint", "--schema", "../../indexer/testdata/status.xsd", "--noout", "--nonet", "-")
	xmllint.Stdin = strings.NewReader(text)
	if out, err := xmllint.CombinedOutput(); err != nil {
		n.t.Errorf("xmllint: %v: %s\n%s", err, out, text)
	}
}

func TestTheStatusOfAStandaloneIndexerFitsItsSchema(t *testing.T) {
	t.Parallel()
	n := standaloneNode(t)
	n.statusFitsSchema(`state="Standalone"`)
	feed(n.ctx, t, n.Client, 0, 20)
	feed(n.ctx, t, n.Client, 10, 30)
	n.statusFitsSchema(`total="30"`)
	ok(t, n.Client.Merge(n.ctx, collection, client.MergeOptions{Wait: true}))
	n.statusFitsSchema(`active="30" total="30"`)
	must(n.Client.Call(n.ctx, n.method("admin.suspend_indexing")))
	n.statusFitsSchema()
}

func TestTheStatusOfAMasterABackupAndAnEmptyRowFitsItsSchema(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 2})
	feed(ctx, t, c.Client(nil), 0, 20)
	master, backup := roles(ctx, c)
	node{t, ctx, master, master}.statusFitsSchema(`state="Master"`)
	node{t, ctx, backup, backup}.statusFitsSchema(`state="Backup"`)

	master.Kill()
	ok(t, backup.Wipe())
	ok(t, backup.Restart())
	must(backup.Wait(ctx, "an answer", func(client.RowStatus) bool { return true }))
	node{t, ctx, backup, backup}.statusFitsSchema(`state="N/A"`)
}
