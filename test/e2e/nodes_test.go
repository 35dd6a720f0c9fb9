//go:build e2e

package e2e

import (
	"fmt"
	"maps"
	"os/exec"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// TestOnSeveralNodes needs the local Kubernetes with three nodes. No request may fail in any of its steps.
func TestOnSeveralNodes(t *testing.T) {
	const documents = 500
	n := newNamespace(t, "nodes")
	n.must(n.apply("{columns: 1, rows: 2, replaceLostRowsAfter: Never}"))
	n.awaitReady()
	n.feed("fixed", documents)
	load := n.startLoad("written", true, "fixed", documents)

	n.step("the rows and the witness are on three nodes", namespace.wantOnThreeNodes)
	n.step("each node is drained in turn", func(n namespace) {
		for _, node := range []string{"node-1", "node-2", "node-3"} {
			n.kubectl("drain", node, "--delete-emptydir-data", "--timeout", patience.String())
			load.awaitProgress()
			n.kubectl("uncordon", node)
			n.kubectl("wait", "--for", "condition=Ready", "--timeout", patience.String(), "pods", "--all")
			n.awaitReady()
		}
	})
	n.step("with two rows, the master's zone loses power", func(n namespace) { powerOffMaster(n, load) })
	n.step("a row whose node is cut off is replaced, and the node returns", func(n namespace) { replaceLostRow(n, load) })

	written := load.finish()
	n.wantFound("written", written)
	n.awaitRowsHold(documents + written)
}

// TestOnSeveralNodesARequiredSpreadHolds applies the constraint that the manual gives.
func TestOnSeveralNodesARequiredSpreadHolds(t *testing.T) {
	const documents = 100
	n := newNamespace(t, "zones")
	n.kubectl("cordon", "node-3")
	t.Cleanup(func() { n.kubectl("uncordon", "node-3") })
	n.must(n.apply(`{rows: 3, storage: {storageClassName: shared}, podTemplate: {spec: {topologySpreadConstraints: [{
		topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: DoNotSchedule,
		labelSelector: {matchLabels: {colonnade.dev/cluster: demo}}, matchLabelKeys: [colonnade.dev/column]}]}}}`))
	n.await("the third row to wait for the third zone", func() bool {
		return slices.ContainsFunc(n.cluster().Status.Troubles, func(trouble v1alpha1.Trouble) bool {
			return trouble.Reason == "Unschedulable" && strings.Contains(trouble.Message, "topology spread constraints")
		})
	})
	n.kubectl("uncordon", "node-3")
	n.awaitReady()
	n.wantOnThreeNodes()

	n.feed("fixed", documents)
	load := n.startLoad("written", true, "fixed", documents)
	n.step("with three rows, the master's zone loses power", func(n namespace) { powerOffMaster(n, load) })
	written := load.finish()
	n.wantFound("written", written)
	n.awaitRowsHold(documents + written)
}

func (n namespace) wantOnThreeNodes() {
	n.t.Helper()
	if placed := n.placement(); !slices.Equal(slices.Sorted(maps.Values(placed)), []string{"node-1", "node-2", "node-3"}) {
		n.t.Errorf("the pods are on %v", placed)
	}
}

// powerOffMaster stops the master's node, which is the only one of its zone, and starts it again once writes go on.
func powerOffMaster(n namespace, load *load) {
	c := n.service("demo", "read")
	before := n.master(c, 0, 0)
	node := n.placement()[before.Name]
	n.node(node, "stop")
	defer n.node(node, "start")
	load.awaitProgress()
	if after := n.master(c, 0, before.Term); after.Name == before.Name {
		n.t.Errorf("%s is master again, while its node is off", after.Name)
	}

	n.node(node, "start")
	// The operator may have been on that node too, so the row is asked before the status is believed.
	n.await("the row to follow the new master", func() bool {
		return slices.ContainsFunc(n.master(c, 0, before.Term).Members, func(m client.Member) bool { return m.Name == before.Name && m.InStep })
	})
	n.awaitReady()
	load.awaitProgress()
}

// placement returns the node of each pod of the namespace.
func (n namespace) placement() map[string]string {
	nodes := map[string]string{}
	for _, pod := range get[corev1.PodList](n, "pods").Items {
		nodes[pod.Name] = pod.Spec.NodeName
	}
	return nodes
}

func (n namespace) node(name, action string) {
	n.t.Helper()
	if out, err := exec.Command(localkube, "node", name, action).CombinedOutput(); err != nil {
		n.t.Fatalf("localkube node %s %s: %v\n%s", name, action, err, out)
	}
}

// replaceLostRow cuts a node off, which is the harder case: its pod goes on running with its volume.
func replaceLostRow(n namespace, load *load) {
	// The operator's own pod would move only after five minutes.
	victim := "demo-0-0"
	for _, node := range (namespace{n.t, operatorNamespace}).placement() {
		if node == n.placement()[victim] {
			victim = "demo-0-1"
		}
	}
	lostNode, claim := n.placement()[victim], "pvc/data-"+victim
	oldClaim := get[corev1.PersistentVolumeClaim](n, claim).UID
	n.node(lostNode, "cut")
	defer n.node(lostNode, "heal")
	load.awaitProgress()

	n.await("status to name the lost node and the remedy", func() bool {
		return slices.ContainsFunc(n.cluster().Status.Troubles, func(trouble v1alpha1.Trouble) bool {
			return trouble.Reason == "NodeLost" && strings.Contains(trouble.Message, lostNode) && strings.Contains(trouble.Message, fmt.Sprintf("%s pod/%s --force", claim, victim))
		})
	})
	operator := namespace{n.t, operatorNamespace}
	for pod := range operator.placement() {
		scrape := operator.kubectl("get", "--raw", "/api/v1/namespaces/"+operatorNamespace+"/pods/"+pod+":8080/proxy/metrics")
		if want := `colonnade_cluster_lost_members{colonnade_dev_cluster="demo",namespace="` + n.name + `"} 1`; !strings.Contains(scrape, want) {
			n.t.Errorf("the operator's metrics lack %s", want)
		}
	}
	if get[corev1.PersistentVolumeClaim](n, claim).DeletionTimestamp != nil {
		n.t.Fatal("the claim was deleted although the spec says Never")
	}
	n.must(n.apply("{columns: 1, rows: 2, replaceLostRowsAfter: 1s}"))
	n.await("the row on another node", func() bool { node := n.placement()[victim]; return node != "" && node != lostNode })
	n.awaitReady()
	if get[corev1.PersistentVolumeClaim](n, claim).UID == oldClaim {
		n.t.Error("the new pod has the volume that the old one still uses")
	}

	n.node(lostNode, "heal")
	n.awaitCondition("Ready", "node/"+lostNode)
	load.awaitProgress()
	n.awaitReady()
}
