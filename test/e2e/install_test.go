//go:build e2e

package e2e

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// reinstallOperator is a step of TestTwoByTwo. It calls alone while there is no operator. Both return how many documents they add.
func reinstallOperator(n namespace, documents int, alone func() int) int {
	t, operator := n.t, namespace{n.t, operatorNamespace}
	pods := n.podUIDs()

	// helm upgrade upgrades the CRDs.
	unpacked := t.TempDir()
	n.must(exec.Command("tar", "-xzf", filepath.Join(*release, packaged("colonnade")), "-C", unpacked).Run())
	newer := filepath.Join(unpacked, "colonnade")
	crd := filepath.Join(newer, "generated", "colonnade.dev_indexclusters.yaml")
	manifest, err := os.ReadFile(crd)
	n.must(err)
	n.must(os.WriteFile(crd, bytes.Replace(manifest, []byte("How many columns"), []byte("Upgraded"), 1), 0o600))
	n.must(helmInstall(newer))
	if !strings.Contains(n.kubectl("get", "crd/indexclusters.colonnade.dev", "-o", "json"), "Upgraded") {
		t.Error("helm upgrade left the CRD as it was")
	}

	// helm uninstall keeps them, and the cluster works with no operator.
	operator.run("helm", "uninstall", "colonnade", "--wait")
	operator.await("the operator to be gone", func() bool { return operator.podUIDs() == "" })
	added := alone()

	// An operator from install.yaml takes over, with client-side apply of the CRDs, and makes a new cluster work.
	operator.kubectl("apply", "-f", "install.yaml")
	fresh := newNamespace(t, "install-yaml")
	fresh.must(fresh.apply("{rows: 1}"))
	fresh.awaitReady()
	fresh.feed("first", 10)
	fresh.wantFound("first", 10)
	n.awaitRowsHold(documents + added)
	n.awaitReady()
	if n.podUIDs() != pods {
		t.Error("a pod was restarted")
	}

	// Helm installs again over the CRDs that it kept.
	operator.kubectl("delete", "deployment,serviceaccount,role,rolebinding,clusterrole,clusterrolebinding", "colonnade-operator")
	n.must(helmInstall(packaged("colonnade")))
	n.feed("again", 10)
	n.awaitRowsHold(documents + added + 10)
	return added + 10
}
