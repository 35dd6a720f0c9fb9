//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

func TestFilesOnAVolume(t *testing.T) {
	t.Parallel()
	const owner, group, pages = 1000, 2000, 30
	share := t.TempDir()
	n := newNamespace(t, "files")
	save := func(name, text string, gid int, mode os.FileMode) {
		name = filepath.Join(share, "docs", name)
		n.must(errors.Join(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(text), mode), os.Chown(name, owner, gid)))
	}
	n.must(os.Chmod(share, 0o755))
	for i := range pages {
		save(fmt.Sprintf("%d/%d.html", i%3, i), "<title>Page</title><p>every</p>", owner, 0o644)
	}
	save("team.txt", "ours", group, 0o640)
	save("own.txt", "mine", owner, 0o600)
	save("draft.tmp", "every", owner, 0o644)
	_, err := n.try(strings.NewReader(`{"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": "share"}, "spec": {
		"storageClassName": "share", "capacity": {"storage": "1Gi"}, "accessModes": ["ReadWriteMany"], "local": {"path": "`+share+`"},
		"nodeAffinity": {"required": {"nodeSelectorTerms": [{"matchExpressions": [{"key": "kubernetes.io/hostname", "operator": "Exists"}]}]}}}}
		{"apiVersion": "v1", "kind": "PersistentVolumeClaim", "metadata": {"name": "share"}, "spec": {
		"storageClassName": "share", "accessModes": ["ReadWriteMany"], "resources": {"requests": {"storage": "1Gi"}}}}`), "kubectl", "apply", "-f", "-")
	n.must(err)
	t.Cleanup(func() { n.kubectl("delete", "pv/share", "--wait=false") })

	const cluster = "{columns: 2, rows: 1, files: {volumes: [{name: share, claimName: share}], groups: [%d], %s}}"
	finds := func(n namespace, word string, want int64) {
		n.t.Helper()
		n.await(fmt.Sprint(want, " hits of ", word), func() bool { return *n.search("docs", word).Total == want })
	}
	awaitFiles := func(n namespace, problems ...v1alpha1.PathProblem) {
		n.t.Helper()
		n.await(fmt.Sprint("a scan with the problems ", problems), func() bool {
			status := get[v1alpha1.IndexCollection](n, "indexcollection/docs").Status
			files := status.Files
			return !status.Stale && files != nil && !files.Scanning && files.Waiting == 0 && files.Indexed == pages+2 && slices.Equal(files.Problems, problems)
		})
	}

	n.step("are indexed as far as the rows may read them", func(n namespace) {
		n.must(n.apply(fmt.Sprintf(cluster, group, "")))
		n.must(n.applyKind("IndexCollection", "docs", `{cluster: demo, locations: [{volume: share, path: docs, exclude: ["*.tmp"]}]}`))
		n.awaitCondition("Ready", "indexcluster/demo", "indexcollection/docs")
		awaitFiles(n, v1alpha1.PathProblem{Path: "/files/share/docs/own.txt", Reason: "it cannot be read: permission denied"})
		finds(n, "every", pages)
		finds(n, "ours", 1)
	})

	n.step("are followed as they change", func(n namespace) {
		save("0/0.html", "<p>changed</p>", owner, 0o644)
		finds(n, "changed", 1)
		finds(n, "every", pages-1)
	})

	n.step("are read by another user, and keep their rights", func(n namespace) {
		n.must(n.apply(fmt.Sprintf(cluster, group, fmt.Sprint("user: ", owner))))
		awaitFiles(n)
		n.awaitReady()
		finds(n, "mine", 1)
		var stat syscall.Stat_t
		if n.must(syscall.Stat(share+"/docs/own.txt", &stat)); stat.Gid != owner || stat.Mode&0o777 != 0o600 {
			n.t.Errorf("the mount has given a file the group %d and the mode %o", stat.Gid, stat.Mode)
		}
	})
}
