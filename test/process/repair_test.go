package process

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestAStandaloneIndexerWithAFlippedBitInItsLogStartsAgainAfterARepair(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	m := localcluster.NewStandalone(t)
	feed(ctx, t, m.Client, 0, 200)
	feed(ctx, t, m.Client, 200, 300)
	m.Kill()
	spoil(t, m, "log/*.log", 0.5)
	run := func(want string, args ...string) error {
		output, err := exec.CommandContext(ctx, m.Binary(), append(args, "--data", m.DataDir)...).CombinedOutput()
		if !strings.Contains(string(output), want) {
			t.Fatalf("%s printed %q, want %q", args, output, want)
		}
		return err
	}
	if run("run 'colonnade repair --data "+m.DataDir, "serve", "--listen", "127.0.0.1:0") == nil {
		t.Error("the damaged indexer ended well")
	}
	ok(t, run("A repair would lose nothing", "repair", "--dry-run"))
	ok(t, run("Repaired, and nothing is lost", "repair"))
	ok(t, run("The data is sound", "repair"))
	ok(t, m.Restart())
	holds(ctx, t, m, 300)
	readsAll(ctx, t, m.Client, 300)
}
