//go:build e2e

package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

// upgradeFromFirstRelease takes a 2 x 2 cluster from the first release to this code, under a load of which no request may fail.
func upgradeFromFirstRelease(t *testing.T) {
	const first = 2000
	operator, image := namespace{t, operatorNamespace}, "localhost/colonnade:"+*version
	if clusters := operator.kubectl("get", "indexclusters", "--all-namespaces", "-o", "name"); clusters != "" {
		t.Fatalf("this test must run before those that made %s", clusters)
	}
	operator.run("helm", "uninstall", "colonnade", "--wait")
	operator.kubectl(append([]string{"delete"}, strings.Fields(operator.kubectl("get", "crd", "-o", "name"))...)...)
	t.Cleanup(func() { operator.useOperator(packaged("colonnade")) })
	operator.useOperator(*firstChart)

	n := newNamespace(t, "upgrade")
	n.must(n.apply("{columns: 2, rows: 2, image: " + *firstImage + "}"))
	n.awaitReady()
	n.feed("first", first)

	load := n.startLoad("single", false, "first", first)
	steady := n.feedDuring("steady", func() {
		n.step("the operator is upgraded, and restarts nothing", func(n namespace) {
			pods, sets := n.podUIDs(), n.statefulSetRevisions()
			n.useOperator(packaged("colonnade"))
			n.awaitRelease(*firstImage, 1)
			if n.podUIDs() != pods || n.statefulSetRevisions() != sets {
				n.t.Error("a pod or its template has changed")
			}
		})

		n.step("an upgrade that is stopped halfway rolls back", func(n namespace) {
			n.forbidDeletion(n.cluster().Status.Columns[0].Master)
			n.setImage(image)
			n.await("all pods but one to be upgraded", func() bool {
				return strings.Contains(n.run(colonnade, "status", "--cluster", "demo"), "Cluster version 1: 5 of 6 indexers are ready for version 2")
			})
			load.awaitProgress()
			n.setImage(*firstImage)
			n.awaitRelease(*firstImage, 1)
		})

		n.step("the operator rolls back too", func(n namespace) {
			pods := n.podUIDs()
			n.useOperator(*firstChart)
			// Only a spec that has changed shows that the old operator is at work.
			n.kubectl("patch", "indexcluster/demo", "--type", "merge", "-p", `{"spec": {"disruptionBudget": {"disabled": true}}}`)
			n.awaitReady()
			if n.podUIDs() != pods {
				n.t.Error("a pod was restarted")
			}
		})

		n.step("the upgrade runs to its end", func(n namespace) {
			n.useOperator(packaged("colonnade"))
			n.setImage(image)
			n.awaitRelease(image, 2)
		})

		n.step("a rollback that comes too late is explained, and harms nothing", func(n namespace) {
			n.setImage(*firstImage)
			n.await("kubectl describe to explain it", func() bool {
				described := n.kubectl("describe", "indexcluster/demo")
				return strings.Contains(described, "RollbackTooLate") && strings.Contains(described, "go back to the newer image")
			})
			load.awaitProgress()
			n.setImage(image)
			n.awaitRelease(image, 2)
		})
	})
	single := load.finish()
	n.awaitRowsHold(first + steady + single)
	for collection, documents := range map[string]int{"first": first, "steady": steady, "single": single} {
		n.wantEveryDocument(collection, documents)
	}
}

// useOperator installs a chart, and waits until the operator that it replaces has gone.
func (n namespace) useOperator(chart string) {
	n.t.Helper()
	operator := namespace{n.t, operatorNamespace}
	n.must(helmInstall(chart))
	operator.await("the earlier operator to end", func() bool { return len(strings.Fields(operator.podUIDs())) == 1 })
}

func (n namespace) setImage(image string) {
	n.t.Helper()
	n.kubectl("patch", "indexcluster/demo", "--type", "merge", "-p", fmt.Sprintf(`{"spec": {"image": %q}}`, image))
}

func (n namespace) statefulSetRevisions() string {
	n.t.Helper()
	return n.kubectl("get", "statefulsets", "-o", "jsonpath={range .items[*]}{.metadata.generation}/{.status.updateRevision} {end}")
}

// awaitRelease waits until the cluster is ready, with an image in all its pods and a cluster version in all its columns.
func (n namespace) awaitRelease(image string, clusterVersion int32) {
	n.t.Helper()
	n.await(fmt.Sprintf("%s in every pod, and cluster version %d", image, clusterVersion), func() bool {
		status := n.cluster().Status
		behind := func(column v1alpha1.ColumnSummary) bool { return column.ClusterVersion != clusterVersion }
		images := n.kubectl("get", "pods", "-o", "jsonpath={range .items[*]}{.spec.containers[0].image} {end}")
		return images == strings.Repeat(image+" ", 6) && status.ClusterVersion == clusterVersion && !slices.ContainsFunc(status.Columns, behind)
	})
	n.awaitReady()
}

// forbidDeletion has the API server refuse to delete a pod until the step ends, which stops a rolling restart there.
func (n namespace) forbidDeletion(pod string) {
	n.t.Helper()
	policy := fmt.Sprintf(`
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata: {name: keep-pod}
spec:
  matchConstraints:
    resourceRules: [{apiGroups: [""], apiVersions: [v1], operations: [DELETE], resources: [pods]}]
  validations: [{expression: 'request.namespace != %q || oldObject.metadata.name != %q'}]
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata: {name: keep-pod}
spec: {policyName: keep-pod, validationActions: [Deny]}`, n.name, pod)
	_, err := n.try(strings.NewReader(policy), "kubectl", "apply", "-f", "-")
	n.must(err)
	n.t.Cleanup(func() {
		n.kubectl("delete", "validatingadmissionpolicybinding/keep-pod", "validatingadmissionpolicy/keep-pod")
	})
	n.await("the policy to take effect", func() bool {
		_, err := n.try(nil, "kubectl", "delete", "pod/"+pod, "--dry-run=server")
		return err != nil && strings.Contains(err.Error(), "keep-pod")
	})
}

// wantEveryDocument checks that a collection has exactly the first so many documents, each as it was written.
func (n namespace) wantEveryDocument(collection string, documents int) {
	n.t.Helper()
	type content struct{ ID, Text string }
	stored := map[content]bool{}
	for line := range strings.Lines(n.run(colonnade, "export", collection, "*", "--cluster", "demo")) {
		stored[decode[content](n, line)] = true
	}
	for i := range documents {
		if !stored[decode[content](n, document(i))] {
			n.t.Fatalf("%s lacks %s", collection, document(i))
		}
	}
	if len(stored) != documents {
		n.t.Errorf("%s has %d documents, want %d", collection, len(stored), documents)
	}
}
