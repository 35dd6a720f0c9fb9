package controllers

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	lua "github.com/yuin/gopher-lua"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"
)

// release installs or upgrades the cluster demo in the background, with --wait. The channel gets Helm's complaint, or "".
func (w *world) release(values string) <-chan string {
	helm := exec.CommandContext(w.Context(), filepath.Join(assets, "helm"),
		"upgrade", "--install", "demo", "../charts/colonnade-cluster", "--namespace", w.namespace, "--wait", "--timeout", patience.String(), "--values", "-")
	helm.Stdin = strings.NewReader(values)
	done := make(chan string, 1)
	go func() {
		if out, err := helm.CombinedOutput(); err != nil {
			done <- err.Error() + ": " + string(out)
		}
		close(done)
	}()
	return done
}

func (w *world) awaitGeneration(generation int64) {
	w.Helper()
	w.await("Helm to apply the spec", func() bool {
		cluster := w.reference("IndexCluster", "demo")
		w.must(kube.IgnoreNotFound(admin.Get(w.Context(), kube.ObjectKeyFromObject(cluster), cluster)))
		return cluster.GetGeneration() == generation
	})
}

// argoChecks returns the scripts of the example, by kind.
func argoChecks(t *testing.T) map[string]string {
	var patch struct{ Data map[string]string }
	text, err := os.ReadFile("../config/gitops/argocd-cm.yaml")
	if err == nil {
		err = yaml.Unmarshal(text, &patch)
	}
	if err != nil {
		t.Fatal(err)
	}
	checks := map[string]string{}
	for key, script := range patch.Data {
		checks[strings.TrimPrefix(key, "resource.customizations.health.colonnade.dev_")] = script
	}
	return checks
}

// wantArgo runs the health check in the interpreter that Argo CD uses, with only the base library.
func (w *world) wantArgo(kind, name, status, text string) {
	w.Helper()
	obj := w.reference(kind, name)
	w.must(admin.Get(w.Context(), kube.ObjectKeyFromObject(obj), obj))
	state := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer state.Close()
	lua.OpenBase(state)
	state.SetGlobal("obj", toLua(state, obj.Object))
	w.must(state.DoString(argoChecks(w.T)[kind]))
	health := state.Get(-1)
	got, message := state.GetField(health, "status").String(), state.GetField(health, "message").String()
	if got != status || !strings.Contains(message, text) {
		w.Errorf("Argo CD would call %s %s: %s; want %s: %s", name, got, message, status, text)
	}
}

func toLua(state *lua.LState, value any) lua.LValue {
	table := state.NewTable()
	switch value := value.(type) {
	case string:
		return lua.LString(value)
	case int64:
		return lua.LNumber(value)
	case bool:
		return lua.LBool(value)
	case []any:
		for _, item := range value {
			table.Append(toLua(state, item))
		}
	case map[string]any:
		for key, item := range value {
			table.RawSetString(key, toLua(state, item))
		}
	default:
		return lua.LNil
	}
	return table
}

func TestHelmWaitAndArgoCDAgreeWithTheTruth(t *testing.T) {
	w := newWorld(t)
	wantWaiting := func(helm <-chan string) {
		t.Helper()
		select {
		case complaint := <-helm:
			t.Fatalf("Helm has not waited: %q", complaint)
		default:
		}
	}
	wantSuccess := func(helm <-chan string, pods int) {
		t.Helper()
		if complaint := <-helm; complaint != "" || len(w.pods()) != pods {
			t.Fatalf("Helm is done, with the pods %v: %s", w.pods(), complaint)
		}
		w.awaitReady("demo")
		w.wantArgo("IndexCluster", "demo", "Healthy", "in step")
		w.wantArgo("IndexColumn", "demo-0", "Healthy", "in step")
		w.wantArgo("IndexRow", "demo-0-0", "Healthy", "")
	}

	// An install waits for the operator, and then for the indexers.
	helm := w.release("spec: {rows: 1}")
	w.awaitGeneration(1)
	w.wantArgo("IndexCluster", "demo", "Progressing", "has not seen")
	w.node.set(func() { w.node.paused = true })
	w.startOperator(defaultImage)
	w.await("the pod", func() bool { return len(w.pods()) == 1 })
	w.wantArgo("IndexCluster", "demo", "Progressing", "")
	wantWaiting(helm)
	w.node.set(func() { w.node.paused = false })
	wantSuccess(helm, 1)

	// An upgrade does not take the old Ready for the new one.
	w.stopOperator()
	helm = w.release("spec: {rows: 3}")
	w.awaitGeneration(2)
	w.wantArgo("IndexCluster", "demo", "Progressing", "has not seen")
	w.node.set(func() { w.node.paused = true })
	w.startOperator(defaultImage)
	w.await("the pods", func() bool { return len(w.pods()) == 3 })
	wantWaiting(helm)
	w.node.set(func() { w.node.paused = false })
	wantSuccess(helm, 3)

	if complaint := <-w.release("spec: {rows: 3, image: '" + missingImage + "'}"); !strings.Contains(complaint, "status: Failed") {
		t.Errorf("with a bad image, Helm says %q", complaint)
	}
	w.awaitTrouble("demo", kstatus.FailedStatus, "ImagePullFailed", missingImage)
	w.wantArgo("IndexCluster", "demo", "Degraded", missingImage)
	// The revert
	wantSuccess(w.release("spec: {rows: 3}"), 3)

	if complaint := <-w.release("spec: {replicas: 3}"); !strings.Contains(complaint, "replicas") {
		t.Errorf("with an unknown field, Helm says %q", complaint)
	}
}

func TestArgoCDHasACheckForEveryKind(t *testing.T) {
	checks := argoChecks(t)
	for _, path := range crdFiles(t) {
		var crd struct {
			Spec struct{ Names struct{ Kind string } }
		}
		text, err := os.ReadFile(path)
		if err != nil || yaml.Unmarshal(text, &crd) != nil || checks[crd.Spec.Names.Kind] == "" {
			t.Errorf("there is none for %s: %v", path, err)
		}
	}
}
