//go:build integration

package backup

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// This runs alone: a script cannot be run while another test's child, not yet started, has it open for writing.
func TestAFullOrReadOnlyVolumeIsNamed(test *testing.T) {
	t, volume := alone(test), test.TempDir()
	for options, want := range map[string][2]string{"size=16k": {"DestinationFull", "expand it"}, "ro": {"DestinationReadOnly", "make it writable"}} {
		// The indexer gets a mount namespace of its own.
		wrapper := filepath.Join(t.TempDir(), "wrapper")
		script := fmt.Sprintf(`mount -t tmpfs -o %s none "%s" && exec "$0" "$@" --backup-dir "%[2]s"`, options, volume)
		t.ok(os.WriteFile(wrapper, fmt.Appendf(nil, "#!/bin/sh\nexec unshare -rm sh -c '%s' '%s' \"$@\"\n", script, localcluster.Binary(t)), 0o700))
		m, err := localcluster.Serve(t.ctx, wrapper, t.TempDir())
		if err != nil {
			t.Fatalf("this test needs user namespaces: %v", err)
		}
		t.Cleanup(m.Close)
		t.feed(m.Client, "books", documents(0, 2000))
		t.wantFailure(t.take(m.Client, client.Backup{Name: "b", ID: "1"}), want[0], want[1])
	}
}
