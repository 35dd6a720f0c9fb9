package charts

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func (s shell) awaitCRDs() {
	s.Helper()
	// kubectl wait fails on a CRD that has no conditions yet.
	await(s.T, "the CRDs", func() bool {
		_, err := s.try("", "kubectl wait --for condition=Established crd --all")
		return err == nil
	})
}

func TestCRDsFollowTheReleaseAndOutliveIt(t *testing.T) {
	s := online(t)
	s.run("helm install colonnade -n system --create-namespace", operatorChart)
	s.awaitCRDs()
	s.run("helm install demo -n default", clusterChart)
	const identities = "kubectl get crd,indexclusters -n default -o jsonpath={.items[*].metadata.uid}{..deletionTimestamp}"
	before := s.run(identities)

	t.Run("helm upgrade upgrades them", func(t *testing.T) {
		s, newer := shell{t, s.dir}, t.TempDir()
		must(t, os.CopyFS(newer, os.DirFS(operatorChart)))
		path := filepath.Join(newer, "generated", "colonnade.dev_indexclusters.yaml")
		crd, err := os.ReadFile(path)
		must(t, err)
		must(t, os.WriteFile(path, bytes.Replace(crd, []byte("IndexCluster is a"), []byte("Upgraded"), 1), 0o600))
		s.run("helm upgrade colonnade -n system", newer)
		if !strings.Contains(s.run("kubectl get crd/indexclusters.colonnade.dev -o json"), "Upgraded") {
			t.Error("the CRD is as it was")
		}
	})
	t.Run("helm uninstall keeps them and the clusters", func(t *testing.T) {
		s := shell{t, s.dir}
		s.run("helm uninstall colonnade -n system")
		if left := s.run("kubectl get deployment,serviceaccount,role,clusterrole colonnade-operator -n system --ignore-not-found"); left != "" {
			t.Errorf("these are left:\n%s", left)
		}
		if after := s.run(identities); after != before {
			t.Errorf("the CRDs and the cluster were %s, and are %s", before, after)
		}
	})
	t.Run("client-side apply works with room to spare", func(t *testing.T) {
		s := shell{t, s.dir}
		s.run("kubectl apply --server-side=false -k ../../config/crd")
		copies := s.run(`kubectl get crd -o jsonpath={.items[*].metadata.annotations.kubectl\.kubernetes\.io/last-applied-configuration}`)
		for applied := range strings.Lines(copies) {
			// All of an object's annotations may have 262,144 bytes.
			if len(applied) > 128<<10 {
				t.Errorf("%d bytes: %.300s", len(applied), applied)
			}
		}
		if got, want := strings.Count(copies, "\n"), len(strings.Fields(before))-1; got != want {
			t.Errorf("%d of %d CRDs were applied", got, want)
		}
	})
}

func TestOperatorWithSomeNamespacesAndTwoReplicas(t *testing.T) {
	s := online(t)
	for _, namespace := range []string{"a", "b"} {
		s.run("kubectl create namespace", namespace)
	}
	s.run("helm install colonnade -n system --create-namespace --set replicas=2,watchNamespaces={a,b},image.tag=own", operatorChart)
	s.awaitCRDs()
	first := s.startOperator("system", "first")
	await(t, "the first replica to lead", first.leads)
	second := s.startOperator("system", "second")
	await(t, "the second replica to be ready", func() bool { return second.readiness() == http.StatusOK })

	awaitTended := func(namespace string) {
		t.Helper()
		s.run("helm install demo -n", namespace, clusterChart)
		await(t, "rows with the operator's image in "+namespace, func() bool {
			image, _ := s.try("", "kubectl get statefulset demo-0 -o jsonpath={.spec.template.spec.containers[0].image} -n", namespace)
			return image == "localhost/colonnade:own"
		})
	}
	s.run("helm install demo -n default", clusterChart)
	awaitTended("a")
	if second.leads() || strings.Contains(second.scrape(), "controller_runtime_reconcile_total") {
		t.Error("both replicas act")
	}
	first.stop()
	await(t, "the second replica to take over", second.leads)
	awaitTended("b")

	if seen := s.run("kubectl get indexcluster demo -n default -o jsonpath={.status.observedGeneration}"); seen != "-1" {
		t.Errorf("a cluster in another namespace was tended, at generation %s", seen)
	}
	const rights = "kubectl auth can-i --list --as system:serviceaccount:system:colonnade-operator -n"
	if elsewhere := s.run(rights, "default"); strings.Contains(elsewhere, "colonnade.dev") || strings.Contains(elsewhere, "secrets") {
		t.Errorf("in another namespace the operator may:\n%s", elsewhere)
	}
	// A Role grants nothing on a resource that has no namespace.
	granted := " " + s.run("kubectl get role colonnade-operator-reconcile -n a -o jsonpath={.rules[*].resources[*]}") + " "
	for resource := range strings.FieldsSeq(s.run("kubectl api-resources --namespaced=false -o name")) {
		if resource, _, _ = strings.Cut(resource, "."); strings.Contains(granted, " "+resource+" ") {
			t.Errorf("the reconcilers want %s, which watchNamespaces cannot grant", resource)
		}
	}

	t.Run("a further release cannot take a namespace that is tended", func(t *testing.T) {
		_, err := shell{t, s.dir}.try("", "helm install other -n b --set installCRDs=false,watchNamespaces={b}", operatorChart)
		if err == nil || !strings.Contains(err.Error(), "colonnade-operator-reconcile") {
			t.Errorf("got %v", err)
		}
	})
	t.Run("a further release tends its own namespace, and is not ready without its rights", func(t *testing.T) {
		s := shell{t, s.dir}
		s.run("helm install other -n default --set installCRDs=false,watchNamespaces={default}", operatorChart)
		binding := s.run("kubectl get rolebinding colonnade-operator-reconcile -n default -o yaml")
		s.run("kubectl delete rolebinding colonnade-operator-reconcile -n default")
		third := s.startOperator("default", "third")
		await(t, "it to say that it is not ready", func() bool { return third.readiness() == http.StatusInternalServerError })
		_, err := s.try(binding, "kubectl create -f -")
		must(t, err)
		await(t, "its cluster to be tended", func() bool {
			return s.run("kubectl get indexcluster demo -n default -o jsonpath={.status.observedGeneration}") == "1"
		})
	})
}
